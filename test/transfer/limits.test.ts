import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { copy, MemoryStorage, sync } from '../../src/index.js';
import { contentsOf, createBucket, KiB, MiB, seededBytes, tempFolder } from '../support/index.js';
import { outcomeOf, PART, stageFor } from './kit.js';
import { countingSource } from './stand-ins.js';

/** A destination that takes a turn of the event loop for each chunk. */
function slowDestination(onChunk: (length: number) => void) {
  const dest = new MemoryStorage();
  const putPart = dest.multipart.putPart.bind(dest.multipart);
  async function* slowly(chunks) {
    for await (const chunk of chunks) {
      await nextTurn();
      onChunk(chunk.length);
      yield chunk;
    }
  }
  dest.multipart.putPart = (upload, part, body, call) =>
    putPart(upload, part, { ...body, chunks: slowly(body.chunks) }, call);
  return dest;
}

it('writes an object of up to one part at once, and no object with an empty last part', async () => {
  const bytes = seededBytes(2 * PART);
  const sizes = [0, 1, PART - 1, PART, PART + 1, 2 * PART];
  const files = Object.fromEntries(sizes.map((size) => [size, bytes.subarray(0, size)]));
  const { source, dest, proxy, options } = await stageFor(await createBucket('alice', files));
  await copy(source.url(), dest.url(), { ...options, recursive: true }).run();

  const lengths = (operation) => proxy.seen(operation).map(({ headers }) => Number(headers['content-length']));
  expect(lengths('PutObject').sort((a, b) => a - b)).toEqual(sizes.slice(0, 4));
  expect(lengths('UploadPart').sort((a, b) => a - b)).toEqual([1, PART, PART, PART]);
  expect(proxy.seen({ key: '0', when: ({ headers }) => headers.range })).toEqual([]);
  expect(await dest.contents()).toEqual(contentsOf(files));
});

it('makes parts larger before the first is sent, where there would be more than 10,000', async () => {
  const { dest, proxy, options } = await stageFor(await createBucket('alice'));
  const storage = countingSource(['huge'], seededBytes(PART), { size: 10_000 * PART + 1, etag: undefined });
  const work = copy({ storage, key: 'huge' }, dest.url(), { ...options, concurrency: 1 });
  const first = proxy.on('UploadPart', { hang: true });
  first.fired.then(() => work.abort());
  await outcomeOf(work);
  expect(Number((await first.fired).headers['content-length'])).toBe(6 * MiB);
});

it('keeps within the count of parts that a storage allows, and refuses what cannot fit before reading it', async () => {
  const dest = new MemoryStorage();
  Object.assign(dest.multipart.limits, { maxCount: 2, maxSize: 6 * MiB });
  const [fits, tooLarge] = [11 * MiB, 13 * MiB].map((size) => countingSource(['a'], Buffer.alloc(size)));
  const run = (source) => outcomeOf(copy(source, dest, { recursive: true, partSize: PART }));
  await run(fits);
  expect((await dest.stat('a')).etag).toMatch(/-2$/);
  expect([(await run(tooLarge)).items[0].error.code, tooLarge.bytesRead]).toEqual(['EntityTooLarge', 0]);
});

it('reads no further ahead of a slow destination than the memory that all objects share', async () => {
  const source = countingSource([...'abcdef'], Buffer.alloc(2 * PART));
  let [written, ahead] = [0, 0];
  const dest = slowDestination((length) => {
    ahead = Math.max(ahead, source.bytesRead - written);
    written += length;
  });
  await copy(source, dest, { recursive: true, partSize: PART, memory: MiB, concurrency: 32 }).run();
  expect(written).toBe(12 * PART);
  // Each of the two streams that fit also holds one chunk of the source's own.
  expect(ahead).toBeLessThanOrEqual(MiB + 2 * 16 * KiB);
});

it('does not let a short last part take the memory that the parts before it need', async () => {
  const source = countingSource(['a'], Buffer.alloc(2 * PART + 100));
  const options = { recursive: true, partSize: PART, memory: 512 * KiB, concurrency: 4 };
  expect(await copy(source, new MemoryStorage(), options).run()).toMatchObject({ copied: 1 });
});

it('lists only so far ahead of the transfers, however many keys there are', async () => {
  const source = Object.assign(countingSource([], Buffer.alloc(1)), { traits: { local: true } });
  let listed = 0;
  source.list = async function* () {
    while (listed < 1_000_000)
      yield await Promise.all(Array.from({ length: 1000 }, () => source.stat(`${1e7 + listed++}`)));
  };
  const dest = new MemoryStorage();
  dest.write = (_key, _body, _options, { signal }) =>
    new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
  const work = copy(source, dest, { recursive: true });
  const outcome = outcomeOf(work);
  for (let before = 0; listed === 0 || listed > before; ) {
    before = listed;
    for (let turn = 0; turn < 100; turn++) await nextTurn();
  }
  await work.abort();
  expect([(await outcome).status, listed < 30_000]).toEqual(['aborted', true]);
});

it('copies nothing a second time when listed times have fractions, or a file is dated in the future', async () => {
  const { source, dest, proxy, options } = await stageFor(await createBucket('alice', { a: 'a' }));
  const withFractions = (reply) => {
    reply.body = Buffer.from(String(reply.body).replace(/\.\d+Z/g, '.326Z'));
  };
  proxy.on('ListObjectsV2', { rewriteReply: withFractions });
  const folder = tempFolder();
  const twice = async (from, to) => [
    (await sync(from, to, options).run()).copied,
    (await sync(from, to, options).run()).copied,
  ];
  expect(await twice(source.url(), folder)).toEqual([1, 0]);
  const later = new Date(Date.now() + 4 * 3_600_000);
  utimesSync(join(folder, 'a'), later, later);
  expect(await twice(folder, dest.url())).toEqual([1, 0]);
});
