import { PutBucketVersioningCommand } from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { createBucket, startFaultProxy, useEnv } from '../../support/index.js';
import { everythingIn, examine, grant } from './kit.js';

const buckets = () => Promise.all([createBucket('alice', { a: 'a' }), createBucket('alice')]);

test.for(['Enabled', 'Suspended'])('no version or delete marker stays where versioning is %s', async (Status) => {
  const [from, to] = await buckets();
  await to.send(PutBucketVersioningCommand, { VersioningConfiguration: { Status } });
  const report = await examine(from.url(), to.url());
  expect(new Set(Object.values(report.dest))).toEqual(new Set(['allowed']));
  expect([report.leftovers, await everythingIn(to)]).toEqual([[], []]);
});

test('what a request made is removed even if its reply was lost', async () => {
  const [from, to] = await buckets();
  await to.enableVersioning();
  const proxy = await startFaultProxy();
  useEnv({ via: proxy });
  const rules = ['PutObject', 'CreateMultipartUpload', 'CopyObject'].map((operation) =>
    proxy.on({ operation, nth: 1 }, { loseReply: true }),
  );
  const report = await examine(from.url(), to.url());
  expect(rules.map(({ hits }) => hits)).toEqual([1, 1, 1]);
  expect([report.summary.status, report.leftovers, await everythingIn(to)]).toEqual(['done', [], []]);
});

test('without the right to delete no object is written, and the route is still found', async () => {
  const [from, to] = await buckets();
  await to.setPolicy(grant('carol', ['s3:PutObject', 's3:AbortMultipartUpload']));
  const sides = [from.url(), to.url('', 'carol')] as const;
  const proxy = await startFaultProxy();
  useEnv({ via: proxy });
  // alice owns both buckets, so her own copy would always be allowed.
  proxy.on({ account: 'alice', bucket: to.name }, { error: 'AccessDenied' });
  const report = await examine(...sides);
  expect(report.dest).toMatchObject({ write: 'allowed', delete: 'denied', 'server-copy': 'denied' });
  await from.allow('carol');
  expect((await examine(...sides)).summary).toMatchObject({ status: 'done', route: 'server' });
  expect([report.leftovers, await everythingIn(to)]).toEqual([[], []]);
});

test('an upload that may not be aborted is completed and deleted, or else named', async () => {
  const [from, to] = await buckets();
  const sides = [from.url(), to.url('', 'carol'), { route: 'stream' }] as const;
  await to.setPolicy(grant('carol', ['s3:PutObject', 's3:DeleteObject']));
  const tidy = await examine(...sides);
  expect([tidy.dest.abort, tidy.leftovers, await everythingIn(to)]).toEqual(['denied', [], []]);

  await to.setPolicy(grant('carol', ['s3:PutObject']));
  const { leftovers, summary } = await examine(...sides);
  expect(summary.status).toBe('done');
  expect(leftovers).toHaveLength(1);
  expect(leftovers).toMatchObject(await everythingIn(to));
});

test('a delete marker that may not be removed is named with its version, and no object follows it', async () => {
  const [from, to] = await buckets();
  await to.enableVersioning();
  await to.setPolicy(grant('carol', ['s3:PutObject', 's3:DeleteObject', 's3:AbortMultipartUpload']));
  const { leftovers } = await examine(from.url(), to.url('', 'carol'), { route: 'stream' });
  const [marker, ...more] = await everythingIn(to);
  expect(more).toEqual([]);
  expect(leftovers).toEqual([
    { key: marker.key, versionIds: [marker.versionId], reason: expect.stringContaining('s3:DeleteObjectVersion') },
  ]);
});

test('of a large object no more than a byte is copied', async () => {
  const [from, to] = await Promise.all([
    createBucket('alice', { large: Buffer.alloc(6 << 20) }),
    createBucket('alice'),
  ]);
  const proxy = await startFaultProxy();
  useEnv({ via: proxy });
  expect((await examine(from.url(), to.url())).summary).toMatchObject({ route: 'server', partsRoute: 'server' });
  expect(proxy.seen('CopyObject').map(({ status }) => status)).toEqual([412]);
  expect(proxy.seen('UploadPartCopy')).toMatchObject([{ headers: { 'x-amz-copy-source-range': 'bytes=0-0' } }]);
  expect(await everythingIn(to)).toEqual([]);
});
