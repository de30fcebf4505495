import { beforeEach, expect, vi } from 'vitest';
import { cleanUpLater, createBucket, MiB, seededBytes } from '../support/index.js';

/** Three parts in a short call. */
export const LARGE = seededBytes(11 * MiB);

/** With these options and a short call, each call stops after one part or object, however fast the machine is. */
export const ONE_STEP = { maxDuration: 1, concurrency: 1, route: 'stream' } as const;

export const lasting = (milliseconds: number) => {
  const end = Date.now() + milliseconds;
  return { memoryLimitInMB: '128', getRemainingTimeInMillis: () => end - Date.now() };
};

/** Short enough for the smallest parts, and long enough for a busy machine. */
export const shortCall = () => lasting(12_000);

export const twoBuckets = (objects = {}) => Promise.all([createBucket('alice', objects), createBucket('bob')]);

/** Keeps the handler's log out of the test's output. The array holds the current test's entries. */
export function captureLog() {
  const entries = [];
  beforeEach(() => {
    entries.length = 0;
    const spy = vi.spyOn(console, 'warn').mockImplementation((line) => void entries.push(JSON.parse(line)));
    cleanUpLater(() => spy.mockRestore());
  });
  return entries;
}

/** Queues and state machines may hand JSON on with its keys in another order. */
export const reordered = (value) =>
  JSON.parse(JSON.stringify(value), (_name, field) =>
    field?.constructor === Object ? Object.fromEntries(Object.entries(field).reverse()) : field,
  );

/** Sends `next` until there is none. Adds each result to `results`, which so outlives a rejection. */
export async function follow(call, event, results = []) {
  for (let next = event; next; next = results.at(-1).next && reordered(results.at(-1).next)) {
    expect(results.length).toBeLessThan(20);
    results.push(await call(next));
  }
  return results;
}
