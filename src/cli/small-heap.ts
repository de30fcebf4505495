import { MiB } from '../common/units.js';

/** Set any sooner, a flag would void the cache of Node's own code. */
const STARTED_MS = 250;
const SAMPLE_MS = 50;
/** Node 24 would go on to 128 MiB. */
const YOUNG_HEAP = 16 * MiB;
/** Twice that saves small objects 7% of their CPU time. There is no room for it beside many buffers, or in later Nodes. */
const MAX_RSS_TO_DOUBLE = Number.parseInt(process.versions.node, 10) < 24 ? 130 * MiB : 0;
/** How much garbage the old heap may gather, in percent of what lives. Less costs time, so it is for a large process. */
const GARBAGE = { usual: 50, tight: 15 };
const MIN_TIGHT_RSS = 170 * MiB;

/** V8 sizes its heap by the machine's memory. The process is the command's own, so it may ask for less. */
export function keepHeapSmall(): void {
  setTimeout(limitHeap, STARTED_MS).unref();
}

async function limitHeap(): Promise<void> {
  const { getHeapSpaceStatistics, setFlagsFromString } = await import('node:v8');
  const flags = new Map<string, number>();
  const set = (name: string, value: number): void => {
    if (flags.get(name) !== value) setFlagsFromString(`--${name}=${value}`);
    flags.set(name, value);
  };
  // Flags hold for all threads, so a worker must start with the young heap that it needs.
  set('min-semi-space-size', 4);
  const sample = (): void => {
    const rss = process.memoryUsage.rss();
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')?.space_size ?? 0;
    // The young heap's limit is fixed at the start of a process. Only its growth can be stopped.
    set('semi-space-growth-factor', young < (rss < MAX_RSS_TO_DOUBLE ? 2 : 1) * YOUNG_HEAP ? 2 : 1);
    set('heap-growing-percent', rss < MIN_TIGHT_RSS ? GARBAGE.usual : GARBAGE.tight);
  };
  sample();
  setInterval(sample, SAMPLE_MS).unref();
}
