import { expect, it } from 'vitest';
import { copy, move, remove, sync } from '../../../src/index.js';
import { AWKWARD_KEYS, BUCKET_ONLY_KEYS, MiB, objectsNamed, outcomeOf, success } from '../../support/index.js';
import { inMemory, onDisk, results, sharedBuckets, throughProxy } from './places.js';

const inBucket = sharedBuckets('alice', 'bob');
const recursive = true;

it('keeps every key byte for byte between buckets, and deletes just those', async () => {
  const objects = {
    ...objectsNamed([...AWKWARD_KEYS, ...BUCKET_ONLY_KEYS, 'double/slash', 'a\x10b', 'full/']),
    'empty/': '',
  };
  const [from, to] = [await inBucket('alice', objects), await inBucket('bob')];
  await success(move(from.at(), to.at(), { recursive }));
  expect([await from.contents(), await to.contents()]).toEqual([{}, objects]);
  await success(remove(to.at(), { recursive, exclude: 'line\nfeed' }));
  expect(await to.contents()).toEqual(objectsNamed(['line\nfeed']));
});

it.each([
  ['whole', undefined, 'CopyObject'],
  ['in parts', MiB, 'UploadPartCopy'],
])('encodes a key once in a copy inside the server, %s', async (_, partSize, operation) => {
  const objects = objectsNamed(['a+b', 'a b', 'a%2Bb', '100%', 'a?b#c']);
  const [from, to] = [await inBucket('alice', objects, { partSize }), await inBucket('alice')];
  const proxy = await throughProxy();
  await success(copy(from.at(), to.at(), { recursive }));
  const named = proxy.seen(operation).map(({ headers }) => decodeURIComponent(headers['x-amz-copy-source']));
  expect(named.map((source) => source.split(from.prefix)[1])).toEqual(expect.arrayContaining(['a+b', 'a b', 'a?b#c']));
  expect(await to.contents()).toEqual(objects);
});

it('names the keys that a disk cannot hold, keeps them at the source, and writes nothing outside', async () => {
  const unfit = objectsNamed(['a//b', '/c', '../../x', '..', './d', 'e/']);
  const [from, to] = [await inMemory({ ...unfit, 'a/b': '1', 'd/': '', 'e/f': '2' }), onDisk({ 'x/y/': '' })];
  const outcome = await outcomeOf(move(from.at(), to.at('x/y'), { recursive }));
  for (const key of Object.keys(unfit)) expect(results(outcome)[key], key).toBe('InvalidKey');
  expect([outcome.summary.status, await from.contents()]).toEqual(['failed', unfit]);
  expect(await to.contents()).toEqual({ 'x/y/a/b': '1', 'x/y/d/': '', 'x/y/e/f': '2' });
});

it('refuses one object whose name is ..', async () => {
  const [from, to] = [await inMemory({ 'p/..': '1' }), onDisk({ 'x/': '' })];
  expect(results(await outcomeOf(move(from.at('p/..'), to.at('x'))))).toEqual({ '..': 'InvalidKey' });
  expect([await from.contents(), await to.contents()]).toEqual([{ 'p/..': '1' }, { 'x/': '' }]);
});

it('moves one of a file and a folder of the same name to a disk, and keeps the other', async () => {
  const objects = { a: '1', 'a/b': '2', z: '3' };
  const [from, to] = [await inMemory(objects), onDisk()];
  const outcome = await outcomeOf(move(from.at(), to.at(), { recursive }));
  expect(Object.values(results(outcome)).sort()).toEqual(['NameConflict', 'moved', 'moved']);
  expect({ ...(await from.contents()), ...(await to.contents()) }).toEqual(objects);
});

it('leaves Unicode forms as they are, down to a disk and up again', async () => {
  const objects = objectsNamed(['caf\u00e9', 'the\u0301']);
  const [bucket, folder] = [await inBucket('alice', objects), onDisk()];
  await success(sync(bucket.at(), folder.at()));
  expect((await success(sync(folder.at(), bucket.at(), { delete: true }))).summary).toMatchObject({
    copied: 0,
    deleted: 0,
  });
  expect(await bucket.contents()).toEqual(objects);
});
