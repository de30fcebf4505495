import { statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { copy } from '../../src/index.js';
import {
  AWKWARD_KEYS,
  BUCKET_ONLY_KEYS,
  contentsOf,
  createBucket,
  crossbucket,
  fieldOf,
  KiB,
  MiB,
  objectsNamed,
  readFolder,
  seededBytes,
  success,
  tempFolder,
} from '../support/index.js';

const recursive = true;
const around = (size) => [size - 1, size, size + 1];
const objectsOfSizes = (sizes) => Object.fromEntries(sizes.map((size) => [`size-${size}`, seededBytes(size, size)]));

test('files keep their names, bytes, times and empty folders in all six directions', async () => {
  const files = { ...objectsNamed(AWKWARD_KEYS), nothing: '', 'a/empty/': '', large: seededBytes(8 * MiB + 1) };
  const start = tempFolder(files);
  const time = new Date('2019-03-04T05:06:07.250Z');
  for (const name of ['nothing', 'with space', 'large']) utimesSync(join(start, name), time, time);
  const [alice, bob] = [await createBucket('alice'), await createBucket('bob')];
  const [middle, end] = [tempFolder(), tempFolder()];
  const stops = [start, alice.url('1'), bob.url('2'), middle, bob.url('3'), alice.url('4'), end];

  for (const [index, to] of stops.slice(1).entries()) await success(copy(stops[index], to, { recursive }));

  expect(await bob.contents('2/')).toEqual(contentsOf(files));
  expect(readFolder(end)).toEqual(contentsOf(files));
  for (const name of ['nothing', 'with space', 'large']) expect(statSync(join(end, name)).mtime).toEqual(time);
});

test('the command copies between two accounts that cannot read each other, keys byte for byte', async () => {
  const objects = objectsNamed([...BUCKET_ONLY_KEYS, 'plus+ %41', 'line\nfeed']);
  const [source, target] = [await createBucket('alice', objects), await createBucket('bob')];
  const { code, items, summary } = await crossbucket(['cp', '-r', source.url(), target.url(), '--json']);
  expect(code).toBe(0);
  expect(await target.contents()).toEqual(objects);
  const expected = (key) => ({
    event: 'item',
    action: 'copied',
    key,
    size: key.length,
    route: 'stream',
    proof: 'etag',
  });
  expect(new Set(items)).toEqual(new Set(Object.keys(objects).map(expected)));
  expect(summary).toMatchObject({ status: 'done', copied: items.length, skipped: 0, deleted: 0, failed: 0 });
});

test('sizes around the buffer and the largest single write arrive whole, with proof', async () => {
  const objects = objectsOfSizes([0, 1, ...around(256 * KiB), ...around(512 * KiB), 16 * MiB, 16 * MiB + 1]);
  const [source, target, folder] = [await createBucket('alice', objects), await createBucket('bob'), tempFolder()];
  const across = await success(copy(source.url(), target.url(), { recursive }));
  const down = await success(copy(target.url(), folder, { recursive }));
  expect(readFolder(folder)).toEqual(contentsOf(objects));
  for (const { items } of [across, down])
    expect(new Set(Object.values(fieldOf(items, 'proof')))).toEqual(new Set(['etag']));
  expect((await target.head(`size-${16 * MiB}`)).ETag).not.toContain('-');
  expect((await target.head(`size-${16 * MiB + 1}`)).ETag).toMatch(/-3"$/);
});

test.each([
  ['the default part size', undefined, around(8 * MiB), [undefined, undefined, '2']],
  ['the edge of a chosen part', '5M', around(10 * MiB), ['2', '2', '3']],
])('files around %s are cut as they should be', async (_name, partSize, sizes, partCounts) => {
  const files = objectsOfSizes(sizes);
  const bucket = await createBucket('alice');
  const { items } = await success(copy(tempFolder(files), bucket.url(), { recursive, partSize }));
  expect(await bucket.contents()).toEqual(contentsOf(files));
  expect(Object.values(fieldOf(items, 'proof'))).not.toContain('size');
  const heads = await Promise.all(Object.keys(files).map((key) => bucket.head(key)));
  expect(heads.map(({ ETag }) => /-(\d+)/.exec(ETag)?.[1])).toEqual(partCounts);
});

test('disk to disk is copied by the kernel, with times and empty folders', async () => {
  const files = { 'a/file': seededBytes(MiB), 'empty/': '' };
  const [from, to] = [tempFolder(files), tempFolder()];
  utimesSync(join(from, 'a/file'), 1_000_000, 1_000_000);
  const { items } = await success(copy(from, to, { recursive }));
  expect(items['a/file'].route).toBe('server');
  expect(readFolder(to)).toEqual(contentsOf(files));
  expect(statSync(join(to, 'a/file')).mtimeMs).toBe(1_000_000_000);
});

test('one object takes the name that it is given, or keeps its own in a folder', async () => {
  const [source, target] = [await createBucket('alice', { 'in/a.txt': 'text' }), await createBucket('bob')];
  const folder = tempFolder();
  const places = [target.url(), target.url('x/'), target.url('y'), folder, join(folder, 'new/'), join(folder, 'b')];
  for (const to of places) await success(copy(source.url('in/a.txt'), to));
  expect(await target.keys()).toEqual(['a.txt', 'x/a.txt', 'y']);
  expect(readFolder(folder)).toEqual({ 'a.txt': 'text', 'new/a.txt': 'text', b: 'text' });
});
