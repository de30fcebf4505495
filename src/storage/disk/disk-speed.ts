/** Above this, on average, the disk is cold or remote, and the thread pool's overlap is worth its cost. */
const SLOW_MS = 1;
const WEIGHT_OF_NEWEST = 0.02;
/** One stall, such as a garbage collection, must not count as a slow disk. */
const MAX_SAMPLE_MS = 20;

/** Tells from the time that calls took whether they are better made side by side. */
export class DiskSpeed {
  #averageMs = 0;

  note(ms: number): void {
    this.#averageMs += (Math.min(ms, MAX_SAMPLE_MS) - this.#averageMs) * WEIGHT_OF_NEWEST;
  }

  isSlow(): boolean {
    if (this.#averageMs <= SLOW_MS) return false;
    // It may only have been busy, so it gets another chance now and then.
    this.#averageMs *= 0.999;
    return true;
  }
}
