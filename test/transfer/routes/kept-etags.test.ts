import { expect, test } from 'vitest';
import { copy } from '../../../src/index.js';
import { createBucket, MiB, outcomeOf, seededBytes, startFaultProxy, success } from '../../support/index.js';

test.each([
  { size: 11, cut: 5 },
  { size: 17, cut: 8 },
  { size: 17, cut: 16 },
  // Two parts, which a cut at the more common 8 MiB would give too.
  { size: 9, cut: 5 },
  { size: 1, cut: 5 },
])('$size MiB cut at $cut MiB keep their ETag, by either route', async ({ size, cut }) => {
  const [source, other] = [await createBucket('alice'), await createBucket('bob')];
  await source.put('k', seededBytes(size * MiB), { partSize: cut * MiB });
  const { ETag } = await source.head('k');

  const streamed = await success(copy(source.url('k'), other.url('k')));
  expect(streamed.items.k).toMatchObject({ route: 'stream', proof: 'etag' });
  expect((await other.head('k')).ETag).toBe(ETag);

  const inServer = await success(copy(source.url('k'), source.url('copy')));
  expect(inServer.items.k.route).toBe('server');
  expect((await source.head('copy')).ETag).toBe(ETag);

  expect((await outcomeOf(copy(source.url('k'), other.url('k')))).items.k.action).toBe('skipped');
  expect([...(await source.openUploads()), ...(await other.openUploads())]).toEqual([]);
});

test('uneven parts keep their ETag, also after an object that vanished told no part sizes', async () => {
  const [source, dest, proxy] = [await createBucket('alice'), await createBucket('bob'), await startFaultProxy()];
  const sizes = [5 * MiB + 123, 7 * MiB, MiB];
  await source.put('a', seededBytes(9 * MiB), { partSize: 5 * MiB });
  await source.put('b', seededBytes(13 * MiB + 123), { partSize: sizes });
  const { ETag } = await source.head('b');
  proxy.on('ListObjectsV2', { after: ({ bucket }) => bucket === source.name && source.delete('a') });
  // Ceph 16 does not tell part sizes, so the proxy does as AWS.
  proxy.on({ operation: 'HeadObject', key: 'b', partNumber: [1, 2, 3] }, ({ partNumber }) => ({
    replyHeaders: { 'content-length': sizes[partNumber - 1], 'x-amz-mp-parts-count': 3 },
  }));

  const options = { recursive: true, endpointUrl: proxy.url, route: 'stream' as const, concurrency: 1 };
  const { items } = await outcomeOf(copy(source.url(), dest.url(), options));

  expect(items.b).toMatchObject({ action: 'copied', proof: 'etag' });
  expect([await dest.keys(), (await dest.head('b')).ETag]).toEqual([['b'], ETag]);
});

test('a part size that was found by copying on the server is tried first for the next object', async () => {
  const [bucket, proxy] = [await createBucket('alice'), await startFaultProxy()];
  await bucket.putAll({ 'in/a': seededBytes(9 * MiB, 'a'), 'in/b': seededBytes(9 * MiB, 'b') }, { partSize: 5 * MiB });
  await success(
    copy(bucket.url('in/'), bucket.url('out/'), { recursive: true, endpointUrl: proxy.url, concurrency: 1 }),
  );
  expect(proxy.seen('CreateMultipartUpload').map(({ key }) => key)).toEqual(['out/a', 'out/a', 'out/b']);
});
