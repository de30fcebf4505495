import { gzipSync } from 'node:zlib';
import { GetObjectAclCommand } from '@aws-sdk/client-s3';
import { beforeAll, describe, expect, test } from 'vitest';
import { copy } from '../../src/index.js';
import {
  contentsOf,
  createBucket,
  fieldOf,
  hasServer,
  KiB,
  kmsKeyIds,
  MiB,
  readFolder,
  seededBytes,
  startFaultProxy,
  success,
  type TestBucket,
  tempFolder,
  useEnv,
} from '../support/index.js';

const recursive = true;
const HEADERS = {
  ContentType: 'text/x-odd; charset=latin1',
  ContentEncoding: 'gzip',
  ContentLanguage: 'de',
  ContentDisposition: 'attachment; filename="a b.txt"',
  CacheControl: 'max-age=60, public',
  Expires: new Date('2031-01-01T00:00:00Z'),
};
const Metadata = { owner: 'team a', 'odd-value': 'a=b&c,d' };
const tags = { 'cost centre': 'a+b=c/d', kind: 'ü' };
// One for each way of sending: held in memory, piped, and in parts.
const OBJECTS = {
  held: gzipSync('text'),
  piped: gzipSync(seededBytes(300 * KiB)),
  parts: gzipSync(seededBytes(5 * MiB), { level: 0 }),
};
const KEYS = Object.keys(OBJECTS);
const ROUTES = [
  ['stream', 'bob'],
  ['server', 'alice'],
] as const;

describe.skipIf(!hasServer)('what travels with the bytes', () => {
  let source: TestBucket;
  beforeAll(async () => {
    source = await createBucket('alice');
    for (const [key, bytes] of Object.entries(OBJECTS)) {
      await source.put(key, bytes, { ...HEADERS, Metadata, tags, partSize: key === 'parts' ? 5 * MiB : undefined });
    }
  });

  test.each(ROUTES)('by the %s route, headers, metadata, tags and stored gzip arrive', async (route, account) => {
    const target = await createBucket(account);
    const { items } = await success(copy(source.url(), target.url(), { recursive }));
    expect(fieldOf(items, 'route')).toEqual({ held: route, piped: route, parts: route });
    expect(await target.contents()).toEqual(contentsOf(OBJECTS));
    for (const key of KEYS) {
      const head = await target.head(key);
      expect(head).toMatchObject(HEADERS);
      expect([head.Metadata, await target.tags(key)]).toEqual([Metadata, tags]);
    }
  });

  test.each(ROUTES)('by the %s route, options add to what the source has', async (_route, account) => {
    const target = await createBucket(account);
    const options = { contentType: 'a/b', metadata: ['owner=b', 'new=1'], tag: 'new=2', acl: 'public-read' };
    await success(copy(source.url(), target.url(), { recursive, ...options }));
    for (const Key of KEYS) {
      expect(await target.head(Key)).toMatchObject({
        ...HEADERS,
        ContentType: 'a/b',
        Metadata: { ...Metadata, owner: 'b', new: '1' },
      });
      expect(await target.tags(Key)).toEqual({ ...tags, new: '2' });
      const { Grants } = await target.send(GetObjectAclCommand, { Key });
      expect(Grants.map(({ Grantee }) => Grantee.URI ?? '').join()).toContain('AllUsers');
    }
  });

  test.each(ROUTES)('by the %s route, noTags leaves the tags out', async (_route, account) => {
    const target = await createBucket(account);
    await success(copy(source.url(), target.url(), { recursive, noTags: true }));
    for (const key of KEYS) expect([await target.tags(key), (await target.head(key)).Metadata]).toEqual([{}, Metadata]);
  });

  test('stored gzip reaches the disk as it is stored', async () => {
    const folder = tempFolder();
    await success(copy(source.url(), folder, { recursive }));
    expect(readFolder(folder)).toEqual(contentsOf(OBJECTS));
  });

  test.each(['bob', 'alice'] as const)("a KMS key encrypts all of %s's copies, which read back", async (account) => {
    const [target, folder] = [await createBucket(account), tempFolder()];
    await success(copy(source.url(), target.url(), { recursive, sseKmsKeyId: kmsKeyIds[1] }));
    for (const key of KEYS) {
      expect(await target.head(key)).toMatchObject({ ServerSideEncryption: 'aws:kms', SSEKMSKeyId: kmsKeyIds[1] });
    }
    await success(copy(target.url(), folder, { recursive }));
    expect(readFolder(folder)).toEqual(contentsOf(OBJECTS));
  });

  test("each side has its own customer's key", async () => {
    const [first, second, keys] = [
      await createBucket('bob'),
      await createBucket('bob'),
      tempFolder({ a: 'a'.repeat(32), b: 'b'.repeat(32) }),
    ];
    await success(copy(source.url(), first.url(), { recursive, destSseCKeyFile: `${keys}/a` }));
    await success(
      copy(first.url(), second.url(), { recursive, sourceSseCKeyFile: `${keys}/a`, destSseCKeyFile: `${keys}/b` }),
    );
    for (const key of KEYS) {
      const stored = await second.get(key, { SSECustomerAlgorithm: 'AES256', SSECustomerKey: 'b'.repeat(32) });
      expect(stored.equals(OBJECTS[key])).toBe(true);
    }
  });

  // This Ceph has neither other storage classes nor SSE-S3, so the proxy records those headers and takes them off.
  test.each([
    ['bob', { storageClass: 'standard_ia', sse: 'AES256' }, 'PutObject'],
    ['alice', { storageClass: 'STANDARD_IA' }, 'CopyObject'],
  ] as const)('for %s, %o reaches single and multipart writes alike, and no ACL', async (account, options, single) => {
    const [target, proxy] = [await createBucket(account), await startFaultProxy()];
    const creating = { operation: [single, 'CreateMultipartUpload'] };
    const names = ['x-amz-storage-class', 'x-amz-server-side-encryption', 'x-amz-acl'];
    proxy.on(creating, {
      rewriteRequest({ headers }) {
        for (const name of names) delete headers[name];
      },
    });
    useEnv({ via: proxy });
    await success(copy(source.url(), target.url(), { recursive, ...options }));
    const sent = proxy.seen(creating).filter(({ status }) => status === 200);
    expect(sent.map(({ headers }) => names.map((name) => headers[name]))).toEqual(
      KEYS.map(() => ['STANDARD_IA', options.sse, undefined]),
    );
  });
});

test('a file gets its content type from its name, and an object keeps its own', async () => {
  const [first, second] = [await createBucket('alice'), await createBucket('bob')];
  await first.put('odd.html', 'text', { ContentType: 'text/x-odd' });
  await success(copy(tempFolder({ 'page.html': '<p>' }), first.url(), { recursive }));
  await success(copy(first.url(), second.url(), { recursive }));
  expect((await second.head('page.html')).ContentType).toMatch(/^text\/html/);
  expect((await second.head('odd.html')).ContentType).toBe('text/x-odd');
});
