import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { MiB } from '../../../src/common/units.js';
import { costOf, Lanes } from '../../../src/transfer/engine/lanes.js';

let now = 0;
beforeEach(() => {
  now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
});
afterEach(() => vi.restoreAllMocks());

/**
 * The most in flight during `seconds` of a virtual clock. The server begins one request every `gapMs` at most, and
 * answers it `latencyMs` later.
 */
async function peakOf({ size = 0, latencyMs = () => 60, gapMs = 0, spare = 0.8, seconds = 3 }) {
  const lanes = new Lanes({ hurried: false }, () => spare);
  const cost = costOf(size);
  const ends = [];
  let [peak, begunAt, isWaiting] = [0, 0, false];
  const begin = () => {
    begunAt = Math.max(now, begunAt + gapMs);
    peak = Math.max(peak, ends.push(begunAt + latencyMs()));
    isWaiting = false;
  };
  while (now < seconds * 1000) {
    while (!isWaiting) {
      const waiting = lanes.take(cost);
      isWaiting = true;
      if (waiting) waiting.then(begin);
      else begin();
    }
    now = Math.max(now, ends.shift());
    lanes.confirm(cost);
    lanes.give(cost);
    await null;
  }
  return peak;
}

it('opens all lanes within a few rounds while latency is the limit', async () => {
  expect(await peakOf({ latencyMs: () => 300, seconds: 1.5 })).toBe(512);
});

it('sends as many parts as it may over slow connections', async () => {
  expect(await peakOf({ size: 8 * MiB, latencyMs: () => 1300, seconds: 4 })).toBe(64);
});

it('adds none while the processor is busy', async () => {
  expect(await peakOf({ spare: 0.02 })).toBe(64);
  now = 0;
  expect(await peakOf({ size: 8 * MiB, spare: 0.02 })).toBe(16);
});

it('stops adding lanes once they only queue at the server', async () => {
  // 60 lanes keep this server busy. The queue shows a round after they were added.
  expect(await peakOf({ gapMs: 1 })).toBeLessThan(256);
});

it('does not take slower objects for a queue', async () => {
  expect(await peakOf({ latencyMs: () => (now === 0 ? 5 : 300), seconds: 12 })).toBe(512);
});
