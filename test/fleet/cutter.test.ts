import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Cutter, OBJECT_COST } from '../../src/fleet/split/cutter.js';

const keyOf = (index) => String(index).padStart(9, '0');
const workOf = ({ objects, bytes }) => objects * OBJECT_COST + bytes;
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

function cut(sizes, count) {
  const cutter = new Cutter(count);
  for (const [index, size] of sizes.entries()) cutter.add(keyOf(index), size);
  return cutter.ranges();
}

it('gives as many ranges as asked for, each within one object of an equal share', () => {
  const size = fc.oneof(
    fc.constant(0),
    fc.nat(2 ** 20),
    fc.maxSafeNat().map((n) => n % 2 ** 40),
  );
  const sizes = fc.array(size, { minLength: 1, maxLength: 200, size: 'max' });
  const holds = (sizes, count) => {
    const ranges = cut(sizes, count);
    const works = sizes.map((bytes) => workOf({ objects: 1, bytes }));
    expect(ranges).toHaveLength(Math.min(count, sizes.length));
    let next = 0;
    for (const range of ranges) {
      const own = sizes.slice(next, Number(range.last) + 1);
      expect(range).toMatchObject({ objects: own.length, bytes: sum(own) });
      expect(workOf(range)).toBeLessThanOrEqual(sum(works) / count + Math.max(...works));
      next += own.length;
    }
    expect(next).toBe(sizes.length);
  };
  fc.assert(fc.property(sizes, fc.integer({ min: 1, max: 40 }), holds), { seed: 1, numRuns: 150 });
});

it('stays even over far more keys than it remembers, whether the work is in bytes or in objects', () => {
  const sizes = Array.from({ length: 200_000 }, (_, index) => (index < 150_000 ? 0 : (index * 7919) % 2 ** 21));
  const works = cut(sizes, 50).map(workOf);
  expect(works).toHaveLength(50);
  expect(Math.max(...works) / Math.min(...works)).toBeLessThan(1.1);
});

it('gives a huge object a range of its own, and shares the rest evenly', () => {
  const ranges = cut([...Array(30_000).fill(10), 2 ** 42], 4);
  expect(ranges.map(({ objects }) => Math.round(objects / 100))).toEqual([100, 100, 100, 0]);
  expect(ranges.at(-1)).toMatchObject({ objects: 1, bytes: 2 ** 42 });
});
