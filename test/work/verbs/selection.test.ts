import { utimesSync } from 'node:fs';
import { expect, it } from 'vitest';
import { copy, list, remove, sync, verify } from '../../../src/index.js';
import { objectsNamed, success } from '../../support/index.js';
import { inMemory, onDisk, pagesOf, sharedBuckets, throughProxy } from './places.js';

const inBucket = sharedBuckets('alice');
const recursive = true;

it.each([
  [{ include: '*.log' }, ['a.log', 'd/old.log']],
  [{ exclude: 'd/*' }, ['a.log', 'b.txt']],
  [{ filters: [{ exclude: '*' }, { include: 'd/*' }, { exclude: '*.log' }] }, ['d/large']],
  [{ newerThan: '1d' }, ['a.log', 'b.txt', 'd/large']],
  [{ olderThan: '1d' }, ['d/old.log']],
  [{ minSize: 2, maxSize: '1k' }, ['b.txt']],
  [{ startAfter: 'a.log', stopAt: 'd/large' }, ['b.txt', 'd/large']],
])('%j selects %j, for every verb', async (options, selected) => {
  const [from, to] = [
    onDisk({ 'a.log': '1', 'b.txt': '22', 'd/large': 'x'.repeat(1025), 'd/old.log': '1' }),
    await inMemory(),
  ];
  utimesSync(from.at('d/old.log'), 1000, 1000);
  const all = { recursive, ...options };
  for (const work of [
    list(from.at(), all),
    copy(from.at(), to.at(), all),
    verify(from.at(), to.at(), all),
    remove(from.at(), all),
  ])
    expect(Object.keys((await success(work)).items).sort()).toEqual(selected);
  expect(Object.keys(await from.contents())).toHaveLength(4 - selected.length);
});

it("lists only under a pattern's fixed start, on both sides", async () => {
  const from = await inBucket('alice', objectsNamed(['2023/a.gz', '2024-01/a.gz', '2024-01/b', 'img/c']));
  const [to, proxy] = [await inBucket('alice'), await throughProxy()];
  await success(sync(from.at(), to.at(), { include: ['2024-*.gz', 'img/*'], delete: true }));
  expect(Object.keys(await to.contents())).toEqual(['2024-01/a.gz', 'img/c']);
  const prefixes = [from, to].flatMap(({ prefix }) => [`${prefix}2024-`, `${prefix}img/`]);
  expect(
    proxy
      .seen('ListObjectsV2')
      .map(({ query }) => query.prefix)
      .sort(),
  ).toEqual(prefixes.sort());
});

it('jumps over an excluded folder', async () => {
  const skipped = Array.from({ length: 30 }, (_, index) => `cache/${index}`);
  const [from, proxy] = [await inBucket('alice', objectsNamed(['a', ...skipped, 'z'])), await throughProxy()];
  proxy.on('ListObjectsV2', pagesOf(2));
  expect(Object.keys((await success(list(from.at(), { recursive, exclude: 'cache/*' }))).items)).toEqual(['a', 'z']);
  expect(proxy.seen('ListObjectsV2').length).toBeLessThan(skipped.length / 2);
});
