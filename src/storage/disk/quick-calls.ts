import { setImmediate as nextTurn } from 'node:timers/promises';

/** Above this, on average, the disk is cold or remote, and the thread pool's overlap is worth its cost. */
const SLOW_MS = 1;
const WEIGHT_OF_NEWEST = 0.02;
/** One stall, such as a garbage collection, must not count as a slow disk. */
const MAX_SAMPLE_MS = 20;
const TURN_MS = 10;

/**
 * Makes file calls on the main thread for as long as they are quick. A trip through the thread pool
 * costs several times as much as a call that the kernel answers from its cache.
 */
export class QuickCalls {
  #averageMs = 0;
  #turnMs = 0;
  #nextTurn: Promise<void> | undefined;

  /** Nothing, and `act` is not called, once the disk has shown itself slow. */
  async attempt<T>(act: () => T): Promise<T | undefined> {
    while (this.#turnMs > TURN_MS) {
      this.#nextTurn ??= nextTurn().then(() => {
        this.#turnMs = 0;
        this.#nextTurn = undefined;
      });
      await this.#nextTurn;
    }
    if (this.#averageMs > SLOW_MS) {
      // It may only have been busy, so it gets another chance now and then.
      this.#averageMs *= 0.999;
      return undefined;
    }
    const start = performance.now();
    try {
      return act();
    } finally {
      const took = performance.now() - start;
      this.#turnMs += took;
      this.#averageMs += (Math.min(took, MAX_SAMPLE_MS) - this.#averageMs) * WEIGHT_OF_NEWEST;
    }
  }
}
