import fc from 'fast-check';
import { expect, it } from 'vitest';
import { merge } from '../../src/plan/merge.js';

const byBytes = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const name = fc
  .string({ unit: fc.constantFrom('a', '-', '/', '\uff5e', '\u{1f600}'), maxLength: 2 })
  .map((start) => `${start}a`);
const names = fc.uniqueArray(name, { maxLength: 25, size: 'max' });
const sorted = names.map((all) => all.toSorted(byBytes));
const pageSize = fc.integer({ min: 1, max: 5 });
const RUNS = { seed: 1, numRuns: 300 };

/** `kinds` gives some of the source's entries a kind. */
async function merged(source: string[], dest: string[], { size = 2, withExtras = true, kinds = {} } = {}) {
  async function* pages() {
    for (let at = 0; at < source.length; at += size)
      yield source.slice(at, at + size).map((key) => ({ name: key, source: { key, kind: kinds[key] }, existing: [] }));
  }
  let left = dest.map((key) => ({ name: key, object: { key } }));
  const cursor = {
    isReliable: true,
    nextPage: async () => (left.length > 0 ? left.splice(0, size) : undefined),
    seek(target) {
      left = left.filter((each) => byBytes(each.name, target) >= 0);
    },
  };
  const entries = [];
  for await (const page of merge(pages(), cursor, 0, withExtras)) entries.push(...page);
  return entries;
}

it('pairs two ordered listings as sets do, however they are paged', async () => {
  const property = fc.asyncProperty(sorted, sorted, pageSize, fc.boolean(), async (source, dest, size, withExtras) => {
    const all = [...new Set(withExtras ? [...source, ...dest] : source)].sort(byBytes);
    const entries = await merged(source, dest, { size, withExtras });
    expect(entries.map((entry) => [entry.name, Boolean(entry.source), entry.existing[0]])).toEqual(
      all.map((key) => [key, source.includes(key), dest.includes(key) ? { key } : null]),
    );
  });
  await fc.assert(property, RUNS);
});

it('never calls an object absent that exists, when the source is out of order', async () => {
  const property = fc.asyncProperty(names, sorted, pageSize, async (source, dest, size) => {
    const entries = await merged(source, dest, { size, withExtras: false });
    expect(entries.map((entry) => entry.name)).toEqual(source);
    expect(entries.filter((entry) => entry.existing[0] === null && dest.includes(entry.name))).toEqual([]);
  });
  await fc.assert(property, RUNS);
});

it('takes for no extra the marker of a folder that the source has, nor what lies behind its link', async () => {
  const entries = await merged(['d/x', 'link'], ['', 'd/', 'e/', 'link-x', 'link/x'], { kinds: { link: 'link' } });
  expect(entries.filter(({ source }) => !source).map((entry) => entry.name)).toEqual(['e/', 'link-x']);
});
