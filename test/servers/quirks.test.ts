import { readdirSync } from 'node:fs';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { CopyObjectCommand, ListObjectVersionsCommand } from '@aws-sdk/client-s3';
import { describe, expect, it } from 'vitest';
import { copy, move, sync, verify } from '../../src/index.js';
import { call, failingBody, failureOf, openS3, plain } from '../storage/kit.js';
import {
  contentsOf,
  createBucket,
  crossbucket,
  fieldOf,
  KiB,
  MiB,
  md5,
  objectsNamed,
  outcomeOf,
  readFolder,
  seededBytes,
  serverNames,
  success,
  tempFolder,
  writeFiles,
} from '../support/index.js';
import { suspendAtPart } from '../transfer/kit.js';
import { ignoreContentMd5 } from '../transfer/servers.js';
import { checksumOf, kmsStage, openUploadsOf, PART, putWithChecksum, STAMP, stageOn } from './kit.js';

const recursive = true;
const TWO_PARTS = seededBytes(PART + KiB);
const EXPIRES = new Date('2031-01-01T00:00:00Z');
const BODIES = { operation: ['GetObject', 'PutObject', 'UploadPart'] };

describe.concurrent('moto', () => {
  it('takes an upload in parts, and gives it back, though it holds a condition against each part', async () => {
    const { source, dest, proxy, options } = await stageOn('moto');
    await success(copy(tempFolder({ k: TWO_PARTS }), source.url(), { ...options, recursive, partSize: PART }));
    const { ETag } = await source.head('k');
    await expect(source.head('k', { PartNumber: 1, IfMatch: ETag })).rejects.toMatchObject({
      $metadata: { httpStatusCode: 412 },
    });
    const folder = tempFolder();
    for (const target of [folder, dest.url()]) {
      expect((await success(copy(source.url('k'), target, { ...options, route: 'stream' }))).items.k.proof).toMatch(
        /etag|checksum/,
      );
    }
    expect([readFolder(folder), (await dest.head('k')).ETag]).toEqual([contentsOf({ k: TWO_PARTS }), ETag]);
    expect(proxy.requests.filter(({ status }) => status === 412)).toEqual([]);
  });

  it.for([
    [undefined, 1],
    ['SHA256', 1],
    [undefined, 2],
  ] as const)(
    'stores the checksum of an upload (%s, %i threads), whose echo proves nothing',
    async ([algorithm, threads]) => {
      const { source, dest, proxy, options } = await stageOn('moto');
      const files = Object.fromEntries([...'abcdef'].map((name) => [name, seededBytes(name < 'd' ? KiB : MiB, name)]));
      const flips = proxy.on({ operation: 'PutObject', key: 'f', times: 1 }, { request: { flipBitAt: 500 } });
      const flags = ['--threads', String(threads), ...(algorithm ? ['--checksum-algorithm', algorithm] : [])];
      const { code, stderr } = await crossbucket(['cp', '-r', tempFolder(files), dest.url(), ...flags], { via: proxy });
      expect([code, flips.hits, await dest.contents()], stderr).toEqual([0, 1, contentsOf(files)]);
      for (const [key, bytes] of Object.entries(files)) {
        await putWithChecksum(source, key, bytes, algorithm ?? 'CRC32');
        expect(await checksumOf(dest, key)).toEqual(await checksumOf(source, key));
      }
      const { items } = await success(copy(dest.url(), tempFolder(), { ...options, recursive }));
      expect(Object.values(fieldOf(items, 'proof'))).toEqual(Array(6).fill('checksum'));
    },
  );

  it('is not asked for the checksum of an upload in parts, which it would work out by another algorithm', async () => {
    const { dest, options } = await stageOn('moto');
    const settings = { ...options, recursive, partSize: PART, checksumAlgorithm: 'CRC64NVME' };
    await success(copy(tempFolder({ k: TWO_PARTS }), dest.url(), settings));
    expect(await checksumOf(dest, 'k')).toEqual({});
  });

  it('is not believed when it hands the checksum of parts on to a copy that has none', async () => {
    const { source, options } = await stageOn('moto');
    const folder = tempFolder({ k: TWO_PARTS });
    await putWithChecksum(source, 'k', TWO_PARTS, 'CRC32', 'COMPOSITE');
    await source.send(CopyObjectCommand, { Key: 'copy/k', CopySource: `${source.name}/k` });
    expect((await success(copy(source.url('copy/k'), tempFolder(), options))).items.k.proof).toBe('etag');
    await success(verify(folder, source.url('copy/'), { ...options, requireProof: true }));
  });

  it.for([
    [2, 'moto'],
    [1000, 'moto'],
    [1000, 'minio'],
  ] as const)(
    'has its delete markers of one second replayed in order, once (pages of %i, to %s)',
    async ([pageSize, to]) => {
      const [source, dest] = await Promise.all([createBucket('moto'), createBucket(to)]);
      await Promise.all([source.enableVersioning(), dest.enableVersioning()]);
      // A hyphen is a delete.
      const histories = { a: '1-2-3-4', b: '12--3', c: '1-23-' };
      for (const [key, history] of Object.entries(histories))
        for (const step of history) await (step === '-' ? source.delete(key) : source.put(key, step));
      const replay = () => success(sync(source.url(), dest.url(), { versions: true, pageSize }));
      await replay();
      expect((await replay()).summary).toMatchObject({ copied: 0, deleted: 0 });
      async function historyOf(Prefix: string, position = {}) {
        const page = await dest.send(ListObjectVersionsCommand, { Prefix, MaxKeys: 1, ...position });
        const { VersionId } = (page.Versions ?? page.DeleteMarkers)[0];
        const step = page.Versions ? String(await dest.get(Prefix, { VersionId })) : '-';
        return (
          (page.IsTruncated ? await historyOf(Prefix, { KeyMarker: Prefix, VersionIdMarker: VersionId }) : '') + step
        );
      }
      // MinIO writes no marker on top of another.
      expect(await Promise.all([...'abc'].map((key) => historyOf(key)))).toEqual([
        histories.a,
        to === 'minio' ? '12-3' : histories.b,
        histories.c,
      ]);
    },
  );

  it('loses no version in a listing that starts at a key that does not exist', async () => {
    const [source, dest] = await Promise.all([createBucket('moto'), createBucket('moto')]);
    await Promise.all([source.enableVersioning(), dest.enableVersioning()]);
    for (const [key, content] of ['a1', 'c1', 'c2', 'd1']) await source.put(key, content);
    const { summary } = await success(sync(source.url(), dest.url(), { versions: true, startAfter: 'b', pageSize: 2 }));
    expect([summary.copied, await dest.contents()]).toEqual([3, { c: '2', d: '1' }]);
  });

  it('copies the newest version, though it ignores the condition on a copy', async () => {
    const { source, dest, proxy, options } = await stageOn('moto');
    await source.put('k', 'old');
    proxy.on({ operation: 'CopyObject', nth: 1 }, { before: () => source.put('k', 'new') });
    await success(move(source.url(), dest.url(), { ...options, recursive }));
    expect([await source.keys(), await dest.contents()]).toEqual([[], { k: 'new' }]);
  });
});

describe.concurrent('SeaweedFS', () => {
  it.for([
    ['one part', 100, [PART], true],
    ['a part above its chunks of 8 MiB', 9 * MiB + KiB, [9 * MiB], true],
    ['parts below that', PART + KiB, [PART], false],
  ] as const)(
    'moves an object of %s on the server, whatever it says to the condition',
    async ([, size, partSize, isRefused]) => {
      const { source, dest, proxy, options } = await stageOn('seaweed');
      const bytes = seededBytes(size);
      await source.put('k', bytes, { partSize: [...partSize] });
      const { items } = await success(move(source.url('k'), dest.url(), options));
      expect([items.k.route, await dest.contents(), await source.keys()]).toEqual([
        'server',
        contentsOf({ k: bytes }),
        [],
      ]);
      expect(proxy.requests.some(({ status }) => status === 412)).toBe(isRefused);
    },
  );

  it.for([KiB, 2 * MiB])('keeps an older object if a body of %i bytes breaks before its first', async (length) => {
    const bucket = await createBucket('seaweed');
    await bucket.put('k', 'older');
    const storage = await openS3(bucket.name, { profile: 'seaweed' });
    await failureOf(storage.write('k', { ...failingBody('', new Error('broken')), length }, plain, call));
    // It would store the empty object after the client has left.
    await sleep(500);
    expect(await bucket.contents()).toEqual({ k: 'older' });
  });

  it('is believed when the source has changed indeed', async () => {
    const { source, dest, proxy, options } = await stageOn('seaweed');
    await source.put('k', 'old', { partSize: PART });
    proxy.on({ operation: 'UploadPartCopy', nth: 2 }, { before: () => source.put('k', 'new', { partSize: PART }) });
    await success(move(source.url('k'), dest.url(), options));
    expect([await source.keys(), await dest.contents()]).toEqual([[], { k: 'new' }]);
  });

  it('is not trusted with a part that it lists twice', async () => {
    const { source, dest, proxy, options } = await stageOn('seaweed');
    const bytes = seededBytes(2 * PART + KiB);
    await source.put('k', bytes);
    const run = (more) =>
      copy(source.url('k'), dest.url(), { ...options, route: 'stream', partSize: PART, concurrency: 1, ...more });
    ignoreContentMd5(proxy);
    proxy.on({ operation: 'UploadPart', nth: 1 }, { request: { flipBitAt: 9 } });
    const { checkpoint } = await suspendAtPart(run({}), proxy, 3);
    const listing = proxy.on('ListParts', {
      rewriteReply(reply) {
        const parts = String(reply.body).match(/<Part>.*?<\/Part>/g);
        expect(parts.length).toBeGreaterThan(2);
        const isWrong = (part: string) =>
          part.includes(`Size>${PART}<`) && part.includes('Number>1<') && !part.includes(md5(bytes.subarray(0, PART)));
        const wrongLast = parts.toSorted((a, b) => Number(isWrong(a)) - Number(isWrong(b)));
        reply.body = Buffer.from(String(reply.body).replace(/<Part>.*<\/Part>/, wrongLast.join('')));
      },
    });
    await success(run({ checkpoint }));
    expect([listing.hits, await dest.contents()]).toEqual([1, contentsOf({ k: bytes })]);
  });
});

describe.concurrent('MinIO', () => {
  it.for([
    ['by default', {}],
    ['as it is told', { sse: 'aws:kms', sseKmsKeyId: 'test-key' }],
  ] as const)('gets each object once in a bucket that uses KMS %s', async ([how, encryption]) => {
    const { source, dest, proxy, options } = await (how === 'by default'
      ? kmsStage({ isSourcePlain: true })
      : stageOn('minio-tls'));
    await Promise.all([source.put('whole', 'text'), source.put('parts', TWO_PARTS, { partSize: PART })]);
    await success(copy(source.url(), dest.url(), { ...options, ...encryption, recursive }));
    const writes = proxy.seen({ operation: ['PutObject', 'CopyObject', 'UploadPart', 'UploadPartCopy'] });
    expect(writes.map(({ key }) => key).sort()).toEqual(['parts', 'parts', 'whole']);
    expect(await dest.contents()).toEqual(contentsOf({ whole: 'text', parts: TWO_PARTS }));
    expect((await dest.head('parts')).ServerSideEncryption).toBe('aws:kms');
  });

  it.for(['MinIO', 'nginx'])('keeps Expires in a copy with one call, under the name %s', async (server) => {
    const { source, dest, proxy, options } = await stageOn('minio');
    await source.put('k', 'text', { Expires: EXPIRES });
    proxy.on({}, { replyHeaders: { server } });
    const { items } = await success(copy(source.url(), dest.url(), { ...options, recursive }));
    expect([items.k.route, (await dest.head('k')).Expires, proxy.seen('CopyObject').length]).toEqual([
      'server',
      EXPIRES,
      1,
    ]);
  });

  it('reads nothing for a second sync of parts of 6, 5, 7 and 1 MiB, by any route', async () => {
    const { source, dest, proxy, options } = await stageOn('minio');
    await source.put('k', seededBytes(19 * MiB), { partSize: [6 * MiB, 5 * MiB, 7 * MiB, MiB] });
    for (const [target, route] of [
      [dest.url('a/'), 'server'],
      [dest.url('b/'), 'stream'],
      [tempFolder(), 'stream'],
    ]) {
      await success(sync(source.url(), target, { ...options, route }));
      proxy.clear();
      const { items } = await success(sync(source.url(), target, { ...options, route }));
      expect([items.k.reason, proxy.seen(BODIES)]).toEqual(['same ETag', []]);
    }
  });

  it('goes on storing checksums after one object was refused for something else', async () => {
    const { dest, proxy, options } = await stageOn('minio');
    proxy.on({ operation: 'PutObject', key: 'a' }, { error: 'InvalidArgument' });
    const work = copy(tempFolder({ a: 'a', b: 'b' }), dest.url(), { ...options, recursive, concurrency: 1 });
    expect(fieldOf((await outcomeOf(work)).items, 'error')).toMatchObject({ a: { code: 'InvalidArgument' } });
    expect(await checksumOf(dest, 'b')).toHaveProperty('ChecksumCRC32');
  });

  it('copies many objects in parts on the server, though each is refused its checksum at first', async () => {
    const { source, dest, options } = await kmsStage();
    await Promise.all([...'abc'].map((key) => putWithChecksum(source, key, TWO_PARTS, 'CRC32', 'FULL_OBJECT')));
    const { items } = await success(copy(source.url(), dest.url(), { ...options, recursive, route: 'server' }));
    expect([fieldOf(items, 'route'), await openUploadsOf(dest)]).toEqual([
      { a: 'server', b: 'server', c: 'server' },
      [],
    ]);
  });

  it.for(['minio', 'kms'])('tells two images apart that end in their own CRC (%s)', async (kind) => {
    const { source, dest, options } = await (kind === 'kms' ? kmsStage() : stageOn('minio'));
    function image(text: string) {
      const crc = Buffer.alloc(4);
      crc.writeUInt32LE(crc32(text));
      return Buffer.concat([Buffer.from(text), crc]);
    }
    const folder = tempFolder();
    for (const k of [image('release 1'), image('release 2')]) {
      writeFiles(folder, { k });
      await success(sync(folder, source.url(), options));
      await success(sync(source.url(), dest.url(), { ...options, route: 'stream' }));
      expect([await source.contents(), await dest.contents()]).toEqual([contentsOf({ k }), contentsOf({ k })]);
    }
  });
});

describe.concurrent.each(serverNames)('%s', (server) => {
  it('goes on copying on the server after a forbidden object', async () => {
    const { source, dest, proxy, options } = await stageOn(server);
    await source.putAll(objectsNamed([...'abcd']));
    proxy.on({ key: 'a' }, { error: 'AccessDenied' });
    const { items } = await outcomeOf(copy(source.url(), dest.url(), { ...options, recursive, concurrency: 1 }));
    expect([items.a.action, fieldOf(items, 'route')]).toEqual(['failed', { b: 'server', c: 'server', d: 'server' }]);
  });

  it('gives a copy new headers, and neither the old tags nor the old stamp', async () => {
    const { source, dest, options } = await stageOn(server);
    const old = { ContentType: 'text/old', Metadata: { [STAMP]: 'v1.old', kept: 'yes' }, tags: { a: 'b' } };
    await source.putAll({ a: 'a', b: 'b' }, old);
    const wishes = { contentType: 'text/new', noTags: true };
    await success(copy(source.url(), dest.url(), { ...options, ...wishes, recursive, concurrency: 1 }));
    await success(copy(source.url('a'), source.url('a'), { ...options, ...wishes }));
    for (const key of 'ab') {
      const { ContentType, Metadata, TagCount = 0 } = await dest.head(key);
      expect([ContentType, Metadata, TagCount]).toEqual(['text/new', { kept: 'yes' }, 0]);
    }
    expect([(await source.head('a')).ContentType, await source.contents()]).toEqual(['text/new', { a: 'a', b: 'b' }]);
  });
});

it('Garage keeps the redirect of any object that it copies', async () => {
  const { source, dest, options } = await stageOn('garage');
  await source.putAll(objectsNamed(Array.from({ length: 70 }, (_, index) => `a${index}`)));
  await source.put('z', 'text', { WebsiteRedirectLocation: '/there' });
  await success(copy(source.url(), dest.url(), { ...options, recursive }));
  expect((await dest.head('z')).WebsiteRedirectLocation).toBe('/there');
});

describe.concurrent('what a server would drop', () => {
  it.for([
    ['minio', 'x-amz-website-redirect-location', { WebsiteRedirectLocation: '/there' }],
    ['minio', 'expires', { Expires: '0' }],
    ['seaweed', 'x-amz-website-redirect-location', { WebsiteRedirectLocation: '/there' }],
    ['seaweed', 'x-amz-meta-empty', { Metadata: { empty: '' } }],
    ['garage', 'x-amz-meta-note', { Metadata: { note: 'two  spaces' } }],
  ] as const)('fails its object on %s by the name %s, and a move keeps the source', async ([server, name, fields]) => {
    const [source, dest] = await Promise.all([createBucket('alice', { plain: 'plain' }), createBucket(server)]);
    await source.putAll({ a: 'a', b: 'b' }, fields);
    const options = { state: tempFolder(), concurrency: 1 };
    const failure = { side: 'dest', message: expect.stringContaining(name) };
    for (const verb of [sync, sync, move]) {
      const { items } = await outcomeOf(verb(source.url(), dest.url(), { ...options, recursive }));
      expect(fieldOf(items, 'error')).toMatchObject({ a: failure, b: failure, plain: undefined });
    }
    expect([await source.keys(), await dest.keys('b')]).toEqual([['a', 'b'], []]);
    for (const verb of [sync, move])
      await success(verb(source.url(), dest.url(), { ...options, recursive, metadataDirective: 'REPLACE' }));
    expect([await dest.contents(), readdirSync(options.state)]).toEqual([objectsNamed(['a', 'b', 'plain']), []]);
  });

  it('is not a name that Ceph spells with a hyphen', async () => {
    const dest = await createBucket('alice');
    await success(copy(Readable.from(['text']), dest.url('k'), { metadata: { a_b: 'c' } }));
    expect((await dest.head('k')).Metadata).toEqual({ 'a-b': 'c' });
  });

  it('may be the encryption, on Garage', async () => {
    const dest = await createBucket('garage');
    const work = copy(tempFolder({ a: 'a', b: 'b' }), dest.url(), { recursive, concurrency: 1, sse: 'aws:kms' });
    const failure = { code: 'HeaderNotStored', message: expect.stringContaining('ignores the encryption') };
    expect(fieldOf((await outcomeOf(work)).items, 'error')).toMatchObject({ a: failure, b: failure });
    expect(await dest.keys('b')).toEqual([]);
  });
});
