import { blame, type CrossbucketError } from '../common/errors.js';
import type { BucketKeeper } from '../storage/open.js';
import { Control, Stopped } from '../transfer/engine/control.js';
import type { Observer } from '../transfer/engine/observer.js';
import { GaveUp } from '../transfer/engine/retrier.js';
import type { Checkpoint } from '../transfer/resume/checkpoint.js';
import { Breaker } from './breaker.js';
import { countItem, sumOf } from './counts.js';
import type { Item, Status, Summary, WorkEvents } from './events.js';
import { Tally } from './tally.js';
import { failureOf } from './work-error.js';

const WARNINGS_REMEMBERED = 1000;

export type Emit = <Name extends keyof WorkEvents>(name: Name, ...args: WorkEvents[Name]) => void;
export type RunCounts = Omit<Summary, 'status' | 'seconds' | 'error' | 'checkpoint'>;
/** Takes an item. While a promise that it returns is pending, no more objects are started. */
export type Sink = (item: Item) => Promise<void> | undefined;

/** What a job sees of its Work: where results go, why it stops, and what to tidy afterwards. */
export class Run {
  readonly control: Control = new Control();
  readonly tally: Tally = new Tally();
  readonly counts: RunCounts = sumOf([]);
  readonly sinks: Sink[] = [];
  /** Why it was told to stop. An abort overrules the others. */
  ending: Exclude<Status, 'done'> | undefined;
  /** The job came to its end, even if it was told to stop at the last moment. */
  isThrough = false;
  error: CrossbucketError | undefined;
  firstFailure: Item | undefined;
  checkpoint: Checkpoint | undefined;
  keeper: BucketKeeper | undefined;
  /** False while a later run would do again even the objects that this one reports. */
  canAdvance: () => boolean = () => true;
  /** Passes on what the engine has to say. */
  readonly observer: Observer = {
    warn: (text) => this.warn(text),
    retry: (retry) => this.#emit('retry', retry),
    waiting: (wait) => this.#emit('waiting', wait),
  };
  readonly #emit: Emit;
  readonly #breaker = new Breaker();
  readonly #warnings = new Set<string>();
  readonly #closers: (() => unknown)[] = [];
  #congestion: Promise<void> | undefined;
  #heldUntil = 0;

  constructor(emit: Emit) {
    this.#emit = emit;
  }

  item(item: Item): void {
    const { counts } = this;
    const { action } = item;
    if (counts.dryRun && action !== 'failed') item.dryRun = true;
    countItem(counts, item);
    if (action === 'failed') this.firstFailure ??= item;
    else this.#breaker.succeeded();
    for (const sink of this.sinks) this.#congestion = sink(item) ?? this.#congestion;
    this.#emit('item', item);
    if (action !== 'failed' && action !== 'skipped') this.advance();
  }

  /** An object is done that a later run need not do again, so a run whose time is up may stop. */
  advance(): void {
    if (this.control.onAdvance && this.canAdvance() && Date.now() >= this.#heldUntil) this.control.onAdvance();
  }

  holdAdvance(milliseconds: number): void {
    this.#heldUntil = Date.now() + milliseconds;
  }

  /** Reports an object's failure, and stops the run if the rest would fail alike. */
  fail(about: Pick<Item, 'key' | 'size' | 'destination' | 'versionId'>, thrown: unknown): void {
    if (thrown instanceof Stopped || (this.error && blame(thrown).code === this.error.code)) return;
    const error = blame(thrown);
    this.item({ action: 'failed', ...about, error: failureOf(error) });
    const fatal = this.#breaker.failed(error);
    if (fatal) this.halt(fatal);
  }

  /** Stops the run for an error. Uploads are kept when the cause will pass, as with expired credentials. */
  halt(thrown: unknown): void {
    if (thrown instanceof Stopped) return;
    this.error ??= blame(thrown);
    if (this.ending === 'aborted') return;
    const keepsUploads = this.ending === undefined ? thrown instanceof GaveUp : this.control.keepsUploads;
    this.ending = 'failed';
    this.control.stop(keepsUploads);
  }

  stop(ending: 'suspended' | 'aborted'): void {
    if (this.ending && ending === 'suspended') return;
    this.ending = ending;
    this.control.stop(ending === 'suspended');
  }

  warn(text: string): void {
    if (this.#warnings.has(text)) return;
    if (this.#warnings.size < WARNINGS_REMEMBERED) this.#warnings.add(text);
    this.alert(text);
  }

  /** A warning that is given even if it has been before. */
  alert(text: string): void {
    this.#emit('message', { level: 'warning', text });
  }

  inform(text: string): void {
    this.#emit('message', { level: 'info', text });
  }

  /** The source has been listed to its end. */
  discovered(): void {
    const { tally } = this;
    if (!tally.discovering) return;
    tally.discovering = false;
    this.#emit('discovered', { objectsTotal: tally.objectsTotal, bytesTotal: tally.bytesTotal });
  }

  /** Throws once stopped. Returns a promise while paused, or while results pile up. */
  ready(): Promise<void> | undefined {
    const congestion = this.#congestion;
    this.#congestion = undefined;
    return congestion ? this.control.unlessStopped(congestion).then(() => this.ready()) : this.control.gate();
  }

  /** Closers run when the job has ended, however it did, the last first. */
  onClose(closer: () => unknown): void {
    this.#closers.push(closer);
  }

  async close(): Promise<void> {
    for (let closer = this.#closers.pop(); closer; closer = this.#closers.pop()) {
      try {
        await closer();
      } catch (error) {
        this.halt(error);
      }
    }
  }
}
