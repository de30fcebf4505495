import { expect, test } from 'vitest';
import { copy } from '../../../src/index.js';
import { createBucket, MiB, outcomeOf, seededBytes, success } from '../../support/index.js';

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
