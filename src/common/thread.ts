import { Worker } from 'node:worker_threads';
import { type Deferred, deferred, unattended } from './deferred.js';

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
    this.#worker = new Worker(source, { eval: true, execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 1 } });
    this.#worker.on('message', (answer: Answer) => this.#asked.shift()?.resolve(answer));
    this.#worker.on('error', (error) => {
      this.#error = error;
      for (const question of this.#asked.splice(0)) question.reject(error);
    });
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
}
