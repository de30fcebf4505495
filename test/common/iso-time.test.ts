import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isoTime } from '../../src/common/iso-time.js';

test('times are spelled as Date spells them, whichever came before', () => {
  const anyTime = fc.oneof(fc.integer({ min: -8e15, max: 8e15 }), fc.double({ min: -1e9, max: 2e12, noNaN: true }));
  const property = fc.property(anyTime, fc.integer({ min: -1e8, max: 1e8 }), (time, step) => {
    for (const each of [time, time + step]) expect(isoTime(each)).toBe(new Date(each).toISOString());
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
