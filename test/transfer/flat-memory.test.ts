import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copy, MemoryStorage } from '../../src/index.js';
import { partSizeFor, rangesOf } from '../../src/plan/layout.js';
import { createBucket, KiB, MiB, seededBytes, startFaultProxy, success, tempFolder, useEnv } from '../support/index.js';

const S3_LIMITS = { minSize: 5 * MiB, maxSize: 5 * 1024 * MiB, maxCount: 10_000 };
const LARGEST = S3_LIMITS.maxSize * S3_LIMITS.maxCount;

test("every size up to S3's largest is cut into parts that S3 takes, and one byte more is refused", () => {
  const sizes = fc
    .tuple(fc.integer({ min: 1, max: LARGEST }), fc.nat(30))
    .map(([size, halvings]) => Math.ceil(size / 2 ** halvings));
  const isCutWell = (size) => {
    const partSize = partSizeFor(size, S3_LIMITS);
    const ranges = rangesOf(size, partSize);
    const isLegal =
      partSize >= S3_LIMITS.minSize && partSize <= S3_LIMITS.maxSize && ranges.length <= S3_LIMITS.maxCount;
    return (
      isLegal &&
      ranges.every(({ start }, index) => start === (ranges[index - 1]?.end ?? 0)) &&
      ranges.at(-1).end === size
    );
  };
  fc.assert(fc.property(sizes, isCutWell), { seed: 1, examples: [[LARGEST], [80_000 * MiB], [80_000 * MiB + 1]] });
  expect(() => partSizeFor(LARGEST + 1, S3_LIMITS)).toThrow('more than one object can hold');
});

test('the parts of an object are ranged reads of one version, side by side', async () => {
  const [source, target] = [await createBucket('alice'), await createBucket('bob')];
  await source.put('k', seededBytes(6 * MiB), { partSize: 5 * MiB });
  const { ETag } = await source.head('k');
  const proxy = await startFaultProxy();
  const second = proxy.on({ operation: 'UploadPart', partNumber: 2 });
  proxy.on({ operation: 'UploadPart', partNumber: 1 }, { before: () => second.fired });
  useEnv({ via: proxy });
  await success(copy(source.url('k'), target.url()));
  expect(
    proxy
      .seen('GetObject')
      .map(({ headers }) => `${headers.range} ${headers['if-match']}`)
      .sort(),
  ).toEqual([`bytes=0-${5 * MiB - 1} ${ETag}`, `bytes=${5 * MiB}-${6 * MiB - 1} ${ETag}`]);
});

test('many objects are read at once, but no more than the memory has buffers for', async () => {
  const storage = new MemoryStorage();
  const files = Object.fromEntries(Array.from({ length: 24 }, (_, index) => [index, seededBytes(100 * KiB, index)]));
  await success(copy(tempFolder(files), storage, { recursive: true }));
  const read = storage.read.bind(storage);
  const open = { now: 0, most: 0 };
  async function* watched(body) {
    try {
      yield* body;
    } finally {
      open.now--;
    }
  }
  storage.read = async (...args) => {
    open.most = Math.max(open.most, ++open.now);
    const { details, body } = await read(...args);
    return { details, body: watched(body) };
  };
  const mostWith = async (memory) => {
    open.most = 0;
    await success(copy(storage, tempFolder(), { recursive: true, memory, bufferSize: '16K', concurrency: 24 }));
    return open.most;
  };
  expect(await mostWith('96K')).toBeLessThanOrEqual(3);
  expect(await mostWith('64M')).toBeGreaterThan(3);
});
