import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { copy, list, remove, verify } from '../../src/index.js';
import {
  contentsOf,
  createBucket,
  fieldOf,
  MiB,
  outcomeOf,
  readFolder,
  seededBytes,
  success,
  tempFolder,
} from '../support/index.js';

const recursive = true;

/** No more than the five methods that a Storage must have. It gives no ETags and confirms nothing. */
function plainStorage() {
  const held = new Map();
  const detailsOf = (key) => held.get(key)?.details;
  let writes = 0;
  return {
    held,
    async *list(prefix, { startAfter = '' }) {
      const keys = [...held.keys()].filter((key) => key.startsWith(prefix) && key > startAfter);
      yield keys.sort().map(detailsOf);
    },
    stat: async (key) => detailsOf(key),
    async read({ key }, range) {
      const { details, bytes } = held.get(key);
      async function* body() {
        yield bytes.subarray(range?.start, range?.end);
      }
      return { details, body: body() };
    },
    async write(key, { chunks }, { attributes }) {
      const bytes = await buffer(chunks);
      const details = { key, size: bytes.length, modified: Date.now(), version: String(++writes), attributes };
      held.set(key, { bytes, details });
      return {};
    },
    async delete(targets) {
      for (const { key } of targets) held.delete(key);
      return targets.map(() => undefined);
    },
  };
}

test("a user's storage serves on either side of every verb", async () => {
  const objects = { empty: '', 'in/small': 'text', large: seededBytes(8 * MiB + 1) };
  const [source, target] = [await createBucket('alice', objects), await createBucket('bob')];
  await source.put('in/small', 'text', { ContentType: 'a/b', tags: { a: 'b' } });
  const [storage, folder] = [plainStorage(), tempFolder()];

  const { items } = await success(copy(source.url(), storage, { recursive }));
  expect(fieldOf(items, 'proof')).toEqual({ empty: 'size', 'in/small': 'size', large: 'size' });
  await success(copy(storage, target.url(), { recursive }));
  expect(await target.contents()).toEqual(contentsOf(objects));
  expect([(await target.head('in/small')).ContentType, await target.tags('in/small')]).toEqual(['a/b', { a: 'b' }]);

  await success(copy({ storage, key: 'in/small' }, folder));
  expect(readFolder(folder)).toEqual({ small: 'text' });
  expect((await verify(storage, target.url(), { deep: true }).run()).same).toBe(3);
  expect((await list(storage, { recursive }).run()).listed).toBe(3);
  await remove({ storage, key: 'in/' }, { recursive }).run();
  expect([...storage.held.keys()].sort()).toEqual(['empty', 'large']);
});

test('its errors fail one object, and name its side', async () => {
  const storage = plainStorage();
  const { write } = storage;
  storage.write = (key, ...rest) => (key === 'bad' ? Promise.reject(new Error('no room')) : write(key, ...rest));
  const { items, summary } = await outcomeOf(copy(tempFolder({ bad: '1', good: '2' }), storage, { recursive }));
  expect(items.bad.error).toMatchObject({ side: 'dest', message: 'no room' });
  expect(summary).toMatchObject({ status: 'failed', copied: 1, failed: 1 });
});

test('one that lacks a method is told which', async () => {
  const { error } = await outcomeOf(copy(tempFolder(), { ...plainStorage(), delete: undefined }, { recursive }));
  expect(error).toMatchObject({ code: 'InvalidUsage', side: 'dest', message: expect.stringContaining('lacks delete') });
});
