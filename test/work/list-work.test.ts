import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { CrossbucketError, list, MemoryStorage } from '../../src/index.js';
import { createBucket, md5 } from '../support/index.js';

const recursive = true;

/** A storage whose listing gives this many pages of a hundred keys, and then does `atEnd`. */
function paged(pages, atEnd = () => {}) {
  const storage = Object.assign(new MemoryStorage(), { listed: 0 });
  storage.list = async function* (_prefix, { startAfter = '' }) {
    for (let page = 0; page < pages; page++) {
      const keys = Array.from({ length: 100 }, (_, index) => String(1e8 + page * 100 + index));
      const wanted = keys.filter((key) => key > startAfter);
      storage.listed += wanted.length;
      if (wanted.length > 0) yield wanted.map((key) => ({ key, size: 1, modified: 0, version: '1' }));
    }
    atEnd();
  };
  return storage;
}

async function itemsOf(work, items = []) {
  for await (const item of work) items.push(item);
  return items;
}

test('iterating gives the objects in order, relative to the location', async () => {
  const bucket = await createBucket('alice', { 'in/b/c': 'c', 'in/a': 'text', inner: '' });
  const work = list(bucket.url('in'), { recursive });
  expect(await itemsOf(work)).toMatchObject([
    { action: 'listed', key: 'a', size: 4, etag: md5('text'), modified: expect.stringMatching(/Z$/) },
    { key: 'b/c' },
  ]);
  expect(work.state).toBe('done');
  await expect(itemsOf(work)).rejects.toThrow('once');
});

test('a slow reader holds the listing back, and leaving the loop ends it', async () => {
  const storage = paged(10_000);
  const work = list(storage, { recursive });
  for await (const _item of work) {
    await sleep(200);
    break;
  }
  expect(work.state).toBe('aborted');
  expect(storage.listed).toBeLessThan(100_000);
});

test('a long listing loses nothing on its way to the reader', async () => {
  const keys = (await itemsOf(list(paged(35), { recursive }))).map(({ key }) => Number(key) - 1e8);
  expect(keys).toEqual([...Array(3500).keys()]);
});

test('a listing that breaks off throws after what it did list', async () => {
  const storage = paged(1, () => {
    throw new CrossbucketError('AccessDenied', 'no further');
  });
  const items = [];
  await expect(itemsOf(list(storage, { recursive }), items)).rejects.toThrow('no further');
  expect(items).toHaveLength(100);
});

test('a signal ends the loop with an error', async () => {
  const aborter = new AbortController();
  const work = list(paged(10_000), { recursive, signal: aborter.signal }).once('item', () => aborter.abort());
  await expect(itemsOf(work)).rejects.toMatchObject({ name: 'AbortError' });
});
