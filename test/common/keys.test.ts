import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareKeys } from '../../src/common/keys.js';

test('keys are ordered as their UTF-8 bytes are', () => {
  const key = fc.string({ unit: fc.constantFrom('/', 'a', 'ü', '\ud7ff', '\ue000', '\uffff', '😀'), maxLength: 3 });
  const property = fc.property(key, key, (a, b) => {
    expect(Math.sign(compareKeys(a, b))).toBe(Buffer.compare(Buffer.from(a), Buffer.from(b)));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
