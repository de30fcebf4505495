import { performance } from 'node:perf_hooks';

const SAMPLE_MS = 20;

/** How much time the main thread lately had to spare. */
export class Headroom {
  #sampledAt = performance.now();
  #idleMs = performance.nodeTiming.idleTime;
  #share = 1;

  /** From 0 to 1. */
  share(): number {
    const now = performance.now();
    if (now - this.#sampledAt < SAMPLE_MS) return this.#share;
    const idleMs = performance.nodeTiming.idleTime;
    this.#share = (idleMs - this.#idleMs) / (now - this.#sampledAt);
    this.#sampledAt = now;
    this.#idleMs = idleMs;
    return this.#share;
  }
}
