import { performance } from 'node:perf_hooks';

const SAMPLE_MS = 20;
const MIN_IDLE_SHARE = 0.1;

/** Whether the main thread lately had time to spare. Without that, more requests in flight only cost memory. */
export class Headroom {
  #sampledAt = performance.now();
  #idleMs = performance.nodeTiming.idleTime;
  #exists = true;

  exists(): boolean {
    const now = performance.now();
    if (now - this.#sampledAt < SAMPLE_MS) return this.#exists;
    const idleMs = performance.nodeTiming.idleTime;
    this.#exists = (idleMs - this.#idleMs) / (now - this.#sampledAt) > MIN_IDLE_SHARE;
    this.#sampledAt = now;
    this.#idleMs = idleMs;
    return this.#exists;
  }
}
