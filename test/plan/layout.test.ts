import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isWorthFollowing, likelyPartSizes, partSizeFor, rangesOf } from '../../src/plan/layout.js';

const [MiB, GiB] = [2 ** 20, 2 ** 30];
const S3 = { minSize: 5 * MiB, maxSize: 5 * GiB, maxCount: 10_000 };
const RUNS = { seed: 1, numRuns: 300 };

it('cuts an object into ranges without a gap, an overlap or an empty one', () => {
  const part = fc.integer({ min: 1, max: 40 });
  const property = fc.property(fc.nat(200), fc.oneof(part, fc.array(part)), (size, cut) => {
    const ranges = rangesOf(size, cut);
    expect([0, ...ranges.map(({ end }) => end)]).toEqual([...ranges.map(({ start }) => start), size]);
    expect(ranges.filter(({ start, end }) => end <= start)).toEqual([]);
  });
  fc.assert(property, RUNS);
});

it("keeps the parts of any object within S3's limits, whatever size is wanted", () => {
  const sizes = fc.integer({ min: 1, max: S3.maxSize * S3.maxCount });
  const property = fc.property(sizes, fc.integer({ min: 1, max: 8 * GiB }), (size, wanted) => {
    const partSize = partSizeFor(size, S3, wanted);
    return partSize >= S3.minSize && partSize <= S3.maxSize && partSize * S3.maxCount >= size;
  });
  fc.assert(property, { ...RUNS, examples: [[10_000 * 5 * MiB + 1, 5 * MiB]] });
});

it('refuses an object that no parts can hold', () => {
  expect(() => partSizeFor(S3.maxSize * S3.maxCount + 1, S3)).toThrow(/more than one object can hold/);
});

it('guesses only part sizes that give the count, the favourite first', () => {
  expect(likelyPartSizes(20 * MiB, 3)).toEqual([8 * MiB, 7 * MiB, 7e6, Math.ceil((20 * MiB) / 3)]);
  expect(likelyPartSizes(20 * MiB, 3, 9 * MiB)[0]).toBe(9 * MiB);
});

it.each([
  ['usual parts', 8 * MiB, {}, false, true],
  ['parts that are too small', MiB, {}, false, false],
  ['a few huge parts', 512 * MiB, {}, false, false],
  ['large parts in a hurry', 128 * MiB, {}, true, false],
  [
    'uneven parts where they must be equal',
    [100 * MiB, 200 * MiB, 250 * MiB, 250 * MiB],
    { equalSizes: true },
    false,
    false,
  ],
])("decides whether to follow a source's cut into %s", (_, cut, limits, hurried, follows) => {
  expect(isWorthFollowing(GiB, cut, { ...S3, ...limits }, hurried)).toBe(follows);
});
