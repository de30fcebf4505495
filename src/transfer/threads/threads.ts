import { availableParallelism, cpus, totalmem } from 'node:os';
import { performance } from 'node:perf_hooks';
import { startThread } from '../../common/thread.js';
import { KiB, MiB } from '../../common/units.js';
import { asPortable } from '../../storage/portable.js';
import type { Place } from '../engine/attempt.js';
import type { Engine, Tuning } from '../engine/engine.js';
import { Headroom } from '../engine/headroom.js';
import type { Observer } from '../engine/observer.js';
import type { Setup } from './messages.js';
import type { Task } from './tasks.js';
import { LOST, type Subject, WorkerHandle } from './worker-handle.js';

const MAX_BY_DEFAULT = 16;
/** Of `--memory`, and of the machine's memory, what a thread must have to be worth starting. */
const BUFFERS_PER_THREAD = 16 * MiB;
const MEMORY_PER_THREAD = 256 * MiB;
const YOUNG_HEAP_MB = 12;
const SAMPLE_MS = 150;
const BUSY = 0.9;
/** A thread takes some tenths of a second to get up to speed. */
const MIN_SECONDS_LEFT = 2;
/** Any job is busy at first. */
const MIN_AGE_MS = 400;
/** The share of one core that must be idle in each of the last samples. With less, a thread costs more than it gains. */
const MIN_IDLE_CORE = 0.75;
/** Large files are written in Node's thread pool, and a worker takes over part of that work too. */
const MIN_IDLE_CORE_FOR_FILES = 0.25;
const MIN_POOLED_SIZE = 512 * KiB;
const IDLE_SAMPLES = 3;
/** The main thread also lists, schedules and reports for each of the others, which takes about this much of a thread. */
const DUTY_PER_WORKER = 0.16;

export interface Assignment<T> {
  about: readonly Subject[];
  /** How many bytes of buffers it needs. */
  room(): number;
  task(): Task;
  /** Told how many more bytes have gone out. */
  advance?: (bytes: number) => void;
  /** The thread that had it has died. */
  onLost?: () => void;
  /** Does the same in this thread. */
  here(): Promise<T>;
}

/** Shares tasks between the main thread and workers, which it starts when they would help. */
export class Threads {
  /** How long the job would go on at its present pace. */
  secondsLeft: () => number = () => 0;
  readonly #engine: Engine;
  readonly #observer: Observer;
  readonly #isTold: boolean;
  readonly #headroom = new Headroom(performance);
  readonly #portable = new Map<Subject, boolean>();
  #workers: WorkerHandle[] = [];
  #max: number;
  #load = 0;
  #sampler: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(engine: Engine, observer: Observer) {
    const { control, tuning } = engine;
    this.#engine = engine;
    this.#observer = observer;
    this.#isTold = tuning.threads !== undefined;
    this.#max = tuning.threads ?? usualCount(tuning);
    const tellAll = (state: 'paused' | 'running' | 'stopped'): void => {
      for (const worker of this.#workers) worker.control(state);
    };
    control.onStop(() => tellAll('stopped'));
    control.onPause = (isPaused) => control.stopped || tellAll(isPaused ? 'paused' : 'running');
  }

  get count(): number {
    return this.#workers.length + 1;
  }

  /** How much time the threads lately had to spare, from 0 to 1. */
  spareShare(): number {
    const own = this.#headroom.share();
    const ready = this.#workers.length === 0 ? this.#workers : this.#workers.filter(({ state }) => state === 'ready');
    return ready.reduce((sum, { headroom }) => sum + headroom.share(), own) / (ready.length + 1);
  }

  run<T>(assignment: Assignment<T>): Promise<T> {
    if (this.#max === 1 && this.#workers.length === 0) return assignment.here();
    const worker = assignment.about.every(this.#isPortable) ? this.#leastLoaded() : undefined;
    return worker ? this.#runOn(worker, assignment) : this.#runHere(assignment);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#sampler);
    await Promise.all(this.#workers.map(({ worker }) => worker.terminate()));
  }

  #runHere<T>({ here }: Assignment<T>): Promise<T> {
    this.#load++;
    const running = here();
    running.then(this.#unload, this.#unload);
    return running;
  }

  readonly #unload = (): void => {
    this.#load--;
  };

  /** The buffers are the worker's own, and count against the one budget here. */
  async #runOn<T>(worker: WorkerHandle, assignment: Assignment<T>): Promise<T> {
    const { about, task, advance } = assignment;
    const room = assignment.room();
    worker.load++;
    const result = await this.#engine.pool
      .using(room, () => worker.run(task(), about, room, advance))
      .finally(() => worker.load--);
    if (result !== LOST) return result as T;
    assignment.onLost?.();
    return this.#runHere(assignment);
  }

  /** Nothing if that is the main thread. */
  #leastLoaded(): WorkerHandle | undefined {
    if (this.#isTold && this.count < this.#max && this.#load > 0 && this.#workers.every(({ load }) => load > 0))
      this.#start();
    if (!this.#isTold) this.#sampler ??= this.#watch();
    let best: WorkerHandle | undefined;
    let least = (this.#load + 0.5) / Math.max(0, 1 - DUTY_PER_WORKER * this.#workers.length);
    for (const worker of this.#workers) {
      if (worker.load + 0.5 >= least || (worker.state === 'starting' && !this.#isTold)) continue;
      [best, least] = [worker, worker.load + 0.5];
    }
    return best;
  }

  /** Adds workers while those that there are have no time to spare, the machine has, and enough is left to do. */
  #watch(): NodeJS.Timeout {
    const since = performance.now();
    const loop = new Headroom(performance);
    const cores = new Headroom({
      eventLoopUtilization: () => ({ idle: cpus().reduce((sum, { times }) => sum + times.idle, 0) }),
    });
    let idle: number[] = [];
    return setInterval(() => {
      idle = [cores.share(), ...idle].slice(0, IDLE_SAMPLES);
      const needed = this.#writesLargeFiles() ? MIN_IDLE_CORE_FOR_FILES : MIN_IDLE_CORE;
      const idleCores = Math.floor(Math.min(...idle) + 1 - needed);
      const isBusy = loop.share() < 1 - BUSY && this.spareShare() < 2 * (1 - BUSY);
      const isLong = performance.now() - since > MIN_AGE_MS && this.secondsLeft() > MIN_SECONDS_LEFT;
      const isSettled = this.#workers.every(({ state }) => state === 'ready');
      if (!isBusy || !isSettled || this.#load < 2 || !isLong) return;
      const wanted = Math.min(this.#max, this.count + idleCores, 2 * this.count);
      for (let count = this.count; count < wanted; count++) this.#start();
    }, SAMPLE_MS).unref();
  }

  #writesLargeFiles(): boolean {
    const isToDisk = (subject: Subject): boolean => 'to' in subject && subject.traits.local === true;
    return this.#engine.lanes.meanCost >= MIN_POOLED_SIZE && [...this.#portable.keys()].some(isToDisk);
  }

  #start(): void {
    const { control, tuning, limit, pool, warn } = this.#engine;
    if (control.stopped) return;
    const setup: Setup = {
      tuning: plainTuning(tuning, pool.bufferSize, pool.budget),
      pace: limit.shared,
      count: this.count + 1,
      tracesRequests: this.#observer.request !== undefined,
    };
    const thread = startThread('transfers', YOUNG_HEAP_MB, setup);
    if (!thread) {
      if (this.#isTold)
        warn('no thread can be started, so --threads has no effect. A bundle needs the folder dist/threads beside it.');
      this.#max = this.count;
      return;
    }
    const worker = new WorkerHandle(thread, this.#engine, this.#observer, (reason) => {
      if (this.#isClosed) return;
      this.#workers = this.#workers.filter((other) => other !== worker);
      this.#max--;
      warn(`a thread has died (${reason}). The others take over its transfers.`);
    });
    if (control.paused) worker.control('paused');
    this.#workers.push(worker);
    pool.shareWith(this.count);
  }

  readonly #isPortable = (subject: Subject): boolean => {
    const has = (place: Place | undefined): boolean =>
      place !== undefined && asPortable(place.storage)?.recipe() !== undefined;
    if (!this.#portable.has(subject)) {
      this.#portable.set(
        subject,
        'storage' in subject ? has(subject) : has(subject.origin.from) && has(subject.to) && !subject.isOntoItself,
      );
    }
    return this.#portable.get(subject) === true;
  };
}

function usualCount({ memory = Infinity }: Tuning): number {
  const machine = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const limits = [availableParallelism(), memory / BUFFERS_PER_THREAD, machine / MEMORY_PER_THREAD];
  return Math.max(1, Math.floor(Math.min(MAX_BY_DEFAULT, ...limits)));
}

/** A job's tuning is all its settings, among them functions and streams. */
function plainTuning(tuning: Tuning, bufferSize: number, memory: number): Tuning {
  const plain = Object.entries(tuning).filter(([, value]) => typeof value !== 'object' && typeof value !== 'function');
  return { ...Object.fromEntries(plain), hurried: tuning.hurried, bufferSize, memory, threads: 1 };
}
