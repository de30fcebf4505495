import { createHash } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { type Deferred, deferred, unattended } from '../../common/deferred.js';
import { KiB, MiB } from '../../common/units.js';

const MAX_THREADS = 4;
const MIN_THREADED_SIZE = 512 * KiB;
/** A job that hashes less is done before a thread has started. */
const THREADS_AFTER = 32 * MiB;
/** Source text rather than a file, so that it survives bundling. */
const PROGRAM = `
const { parentPort } = require('node:worker_threads');
const hashes = new Map();
parentPort.on('message', ([id, bytes]) => {
  const hash = hashes.get(id) ?? require('node:crypto').createHash('md5');
  if (bytes) hashes.set(id, hash.update(bytes));
  else hashes.delete(id);
  parentPort.postMessage(bytes ? '' : hash.digest('hex'));
});`;

export interface Md5 {
  /** The chunk must stay intact until a returned promise settles. */
  update(chunk: Uint8Array): Promise<unknown> | undefined;
  /** Hex. Call it once, also after a failure. */
  digest(): Promise<string> | string;
}

/** Hands out MD5 hashers, which work off the main thread when that pays. */
export class Hashers {
  readonly #threads: HashThread[] = [];
  readonly #maxThreads: number;
  #bytesAsked = 0;
  #nextId = 0;

  constructor(usesThreads: boolean) {
    const cores = availableParallelism();
    this.#maxThreads = usesThreads && cores > 1 ? Math.min(cores, MAX_THREADS) : 0;
  }

  md5(size: number): Md5 {
    this.#bytesAsked += size;
    if (this.#maxThreads === 0 || size < MIN_THREADED_SIZE || this.#bytesAsked < THREADS_AFTER) {
      const hash = createHash('md5');
      return { update: (chunk) => void hash.update(chunk), digest: () => hash.digest('hex') };
    }
    const id = this.#nextId++;
    this.#threads[id % this.#maxThreads] ??= new HashThread();
    const thread = this.#threads[id % this.#maxThreads] as HashThread;
    return { update: (chunk) => thread.ask([id, chunk]), digest: () => thread.ask([id]) };
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads.map((thread) => thread.worker.terminate()));
  }
}

class HashThread {
  readonly worker = new Worker(PROGRAM, { eval: true, execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 1 } });
  readonly #asked: Deferred<string>[] = [];
  #error: Error | undefined;

  constructor() {
    this.worker.on('message', (answer: string) => this.#asked.shift()?.resolve(answer));
    this.worker.on('error', (error) => {
      this.#error = error;
      for (const question of this.#asked.splice(0)) question.reject(error);
    });
  }

  ask(message: [id: number, bytes?: Uint8Array]): Promise<string> {
    if (this.#error) return unattended(Promise.reject(this.#error));
    const question = deferred<string>();
    this.#asked.push(question);
    this.worker.postMessage(message);
    return unattended(question.promise);
  }
}
