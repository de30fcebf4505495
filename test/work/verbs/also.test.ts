import { expect, it } from 'vitest';
import { copy, move, sync } from '../../../src/index.js';
import { contentsOf, crossbucket, MiB, outcomeOf, seededBytes, success } from '../../support/index.js';
import { inMemory, onDisk, sharedBuckets, throughProxy } from './places.js';

const inBucket = sharedBuckets('alice', 'bob', 'carol');
const recursive = true;

it('reads the source once, and writes each destination under its own keys, with its own result', async () => {
  const [from, bob, carol, folder] = [
    await inBucket('alice', { a: '1' }),
    await inBucket('bob'),
    await inBucket('carol'),
    onDisk(),
  ];
  const via = await throughProxy();
  const { code, items } = await crossbucket(
    ['cp', '-r', from.at(), bob.at(), '--also', carol.at(), '--also', folder.at(), '--json'],
    { via },
  );
  expect([code, ...items.map(({ destination, action, proof }) => [destination, action, proof])]).toEqual([
    0,
    ...[bob, carol, folder].map((place) => [place.at(), 'copied', 'etag']),
  ]);
  for (const place of [bob, carol, folder]) expect(await place.contents()).toEqual({ a: '1' });
  expect(
    via
      .seen({ operation: ['GetObject', 'PutObject'] })
      .map(({ account }) => account)
      .sort(),
  ).toEqual(['alice', 'bob', 'carol']);
});

it('writes only where the object is not the same already', async () => {
  const [from, has, lacks] = [await inMemory({ a: '1' }), await inMemory({ a: '1' }), await inMemory()];
  expect(await sync(from.at(), has.at(), { also: lacks.at() }).run()).toMatchObject({ copied: 1, skipped: 1 });
  expect(await lacks.contents()).toEqual({ a: '1' });
});

it('goes on when one destination fails in the middle of an object, and a move then keeps its source', async () => {
  const objects = { a: seededBytes(5 * MiB + 1) };
  const [from, bad, good, proxy] = [onDisk(objects), await inBucket('bob'), await inMemory(), await throughProxy()];
  proxy.on({ partNumber: 2 }, { error: 'AccessDenied' });
  const { summary } = await outcomeOf(move(from.at(), bad.at(), { recursive, also: good.at(), partSize: '5M' }));
  expect(summary).toMatchObject({ copied: 1, moved: 0, failed: 1 });
  expect([await from.contents(), await good.contents()]).toEqual([contentsOf(objects), contentsOf(objects)]);
  expect([await bad.contents(), await bad.openUploads()]).toEqual([{}, []]);
});

it('goes on when one destination cannot even be listed, and reports every object that it lacks', async () => {
  const objects = { a: '1', b: '2', c: '3' };
  const [from, good, { bucket }] = [await inMemory(objects), await inMemory(), await inBucket('bob')];
  const { summary } = await outcomeOf(
    sync(from.at(), `s3://bob@${bucket.name}-typo/`, { also: good.at(), concurrency: 1 }),
  );
  expect(summary).toMatchObject({ status: 'failed', copied: 3, failed: 3 });
  expect(await good.contents()).toEqual(objects);
});

it('lets the slowest destination set the pace', async () => {
  const [fast, slow, chunk] = [await inMemory(), await inMemory(), seededBytes(MiB)];
  const putPart = slow.storage.multipart.putPart.bind(slow.storage.multipart);
  let [lead, longestLead] = [0, 0];
  slow.storage.multipart.putPart = async (...part) => {
    await new Promise((resolve) => setTimeout(resolve, 5));
    lead--;
    return putPart(...part);
  };
  async function* source() {
    for (let count = 0; count < 12; count++) {
      longestLead = Math.max(longestLead, ++lead);
      yield chunk;
    }
  }
  await success(copy(source(), fast.at('a'), { also: slow.at('a'), memory: '2M' }));
  expect(longestLead).toBeLessThan(5);
  expect(await slow.contents()).toEqual(await fast.contents());
});

it('does not delete a source that changed after one destination was found to have it', async () => {
  const [from, has, lacks] = [await inMemory({ a: 'old' }), await inMemory({ a: 'old' }), await inMemory()];
  const read = from.storage.read.bind(from.storage);
  from.storage.read = async (...args) => {
    from.storage.read = read;
    await from.put({ a: 'new' });
    return read(...args);
  };
  expect((await outcomeOf(move(from.at(), has.at(), { recursive, also: lacks.at() }))).error.code).toBe(
    'ObjectChanged',
  );
  expect(await from.contents()).toEqual({ a: 'new' });
});
