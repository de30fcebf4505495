import { Worker } from 'node:worker_threads';
import { type Deferred, deferred, unattended } from './deferred.js';
import { processLimit } from './process-limit.js';
import { GiB } from './units.js';

const LIMITS = { maxYoungGenerationSizeMb: 1 };
const MIN_ADDRESS_SPACE = 8 * GiB;

/** A thread reserves hundreds of MiB of addresses, and V8 aborts the whole process if `ulimit -v` forbids that. */
export function hasRoomForThreads(): boolean {
  return processLimit('address space') >= MIN_ADDRESS_SPACE;
}

/**
 * A worker thread that answers questions in turn. `program` defines a function `answer(question)`.
 * It is source text rather than a file, so that it survives bundling.
 */
export class Thread<Question, Answer> {
  readonly #worker: Worker;
  readonly #asked: Deferred<Answer>[] = [];
  #error: Error | undefined;

  constructor(program: string) {
    const source = `${program}
      const { parentPort } = require('node:worker_threads');
      parentPort.on('message', (question) => parentPort.postMessage(answer(question)));`;
    this.#worker = new Worker(source, { eval: true, execArgv: [], resourceLimits: LIMITS });
    this.#worker.on('message', (answer: Answer) => this.#asked.shift()?.resolve(answer));
    this.#worker.on('error', (error) => this.#fail(error));
    this.#worker.on('exit', () => this.#fail(new Error('a worker thread has ended')));
  }

  ask(question: Question): Promise<Answer> {
    if (this.#error) return unattended(Promise.reject(this.#error));
    const asking = deferred<Answer>();
    this.#asked.push(asking);
    this.#worker.postMessage(question);
    return unattended(asking.promise);
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }

  #fail(error: Error): void {
    this.#error ??= error;
    for (const question of this.#asked.splice(0)) question.reject(this.#error);
  }
}
