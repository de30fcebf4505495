import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { MiB } from '../common/units.js';

const LOOK_EVERY_MS = 20;
const MAX_GARBAGE = 4 * MiB;

type Collect = (options: { type: 'minor' }) => void;

/**
 * Each read from a socket takes a new buffer outside the heap, and V8 lets tens of MiB of dead ones pile up,
 * whatever the heap's limits. A small function cannot spare that, and a minor collection frees them cheaply.
 */
export class Collector {
  #collect: Collect | undefined;

  async during<T>(call: () => Promise<T>): Promise<T> {
    let floor = getHeapStatistics().external_memory;
    const timer = setInterval(() => {
      const held = getHeapStatistics().external_memory;
      floor = Math.min(floor, held);
      if (held - floor < MAX_GARBAGE) return;
      this.#collect ??= (globalThis.gc as Collect | undefined) ?? exposedGc();
      this.#collect({ type: 'minor' });
      floor = held;
    }, LOOK_EVERY_MS);
    try {
      return await call();
    } finally {
      clearInterval(timer);
    }
  }
}

/** Lambda's own runtime has `gc` already; a container image may not. */
function exposedGc(): Collect {
  setFlagsFromString('--expose-gc');
  return runInNewContext('gc') as Collect;
}
