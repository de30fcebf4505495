import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { copy } from '../../src/index.js';
import { contentsOf, createBucket, hasServer, MiB, readFolder, seededBytes, tempFolder } from '../support/index.js';
import { byKey, outcomeOf, PART, partsServed, SHAPES, sharingSource, stageFor, suspendAtPart } from './kit.js';
import { checkCrc32, crc32Of, disguiseEtags, flipBits, ignoreContentMd5 } from './servers.js';

const proofs = ({ items }) => byKey(items, ({ proof }) => proof);
const { small, piped, parts } = SHAPES;

describe.skipIf(!hasServer).concurrent('proof', { timeout: 240_000 }, () => {
  const stage = sharingSource(SHAPES);

  it('costs one read and one write of each byte when ETags are digests', async () => {
    const { source, dest, proxy, options } = await stage();
    const outcome = await outcomeOf(copy(source.url(), dest.url(), { ...options, recursive: true }));
    expect(proofs(outcome)).toEqual({ small: 'etag', piped: 'etag', parts: 'etag', whole: 'etag' });
    expect(proxy.seen('GetObject')).toHaveLength(6);
    expect(proxy.seen({ operation: ['PutObject', 'UploadPart'] })).toHaveLength(6);
  });

  it('sends digests ahead of the parts to a bucket with Object Lock, which takes none without', async () => {
    const { source, dest, proxy, options } = await stage();
    const message = 'Content-MD5 OR x-amz-checksum- HTTP header is required for Put Part requests';
    const when = ({ headers }) => !headers['content-md5'] && !headers['x-amz-checksum-crc32'];
    proxy.on({ operation: ['PutObject', 'UploadPart'], when }, { error: { code: 'InvalidRequest', message } });
    const outcome = await outcomeOf(copy(source.url(), dest.url(), { ...options, recursive: true }));
    expect(proofs(outcome)).toEqual({ small: 'etag', piped: 'etag', parts: 'etag', whole: 'etag' });
  });

  it('resumes an upload with CRC32 under KMS, when a part arrived whose reply did not', async () => {
    const { dest, proxy, options } = await stage();
    const file = join(tempFolder(), 'big');
    await writeFile(file, seededBytes(6 * MiB));
    const when = ({ headers }) => !headers['x-amz-checksum-crc32'];
    proxy.on({ operation: 'UploadPart', when }, { error: 'InvalidRequest' });
    const settings = { ...options, partSize: 5 * MiB, concurrency: 1 };
    const work = copy(file, dest.url('big'), settings);
    proxy.on({ operation: 'UploadPart', times: 1 }, { after: () => void work.suspend(), loseReply: true });
    disguiseEtags(proxy, dest, { kms: true });
    const { checkpoint } = await work.run();
    await copy(file, dest.url('big'), { ...settings, checkpoint }).run();
    expect((await dest.get('big')).equals(seededBytes(6 * MiB))).toBe(true);
    expect(proxy.seen('CreateMultipartUpload')).toHaveLength(1);
  });

  it('claims no more than was checked of a source under KMS, which a copy reads once', async () => {
    const { source, dest, proxy, options } = await stage();
    disguiseEtags(proxy, source, { kms: true });
    const run = (to: string) => outcomeOf(copy(source.url(), to, { ...options, recursive: true }));
    expect(proofs(await run(tempFolder()))).toEqual({ small: 'size', piped: 'size', parts: 'size', whole: 'size' });
    expect(proxy.seen('GetObject')).toHaveLength(6);
    const proven = { small: 'checksum', piped: 'checksum', parts: 'parts', whole: 'parts' };
    expect(proofs(await run(dest.url()))).toEqual(proven);
  });

  it('stops reading twice once ETags have shown to be no MD5s', async () => {
    const objects = Object.fromEntries([...'abcdefgh'].map((key) => [key, `content of ${key}`]));
    const { source, dest, proxy, options } = await stageFor(await createBucket('alice', objects));
    disguiseEtags(proxy, source);
    await copy(source.url(), dest.url(), { ...options, recursive: true, concurrency: 1 }).run();
    expect(proxy.seen({ operation: 'GetObject', key: 'a' }).length).toBeGreaterThan(1);
    expect(proxy.seen({ operation: 'GetObject', key: 'h' })).toHaveLength(1);
    expect(await dest.contents()).toEqual(objects);
  });

  it.for([
    ['of an unusual size', 6 * MiB, 'etag'],
    ['of sizes that cannot be guessed', [PART + 7, PART + 900], 'parts'],
  ] as const)('is found for a source in parts %s', async ([, partSize, proof]) => {
    const bytes = seededBytes(12 * MiB);
    const { source, dest, options } = await stageFor(await createBucket('alice'));
    await source.put('odd', bytes, { partSize: [partSize].flat() });
    const outcome = await outcomeOf(copy(source.url('odd'), dest.url(), { ...options, partSize: undefined }));
    expect(proofs(outcome)).toEqual({ odd: proof });
    expect([await dest.contents(), await dest.openUploads()]).toEqual([contentsOf({ odd: bytes }), []]);
  });

  it('rests on CRC32 alone once the server has echoed one, and that catches a flip', async () => {
    const { dest, proxy, options } = await stage();
    let flips = 0;
    checkCrc32(proxy, ({ partNumber, body }) => {
      if (partNumber === 2 && flips++ === 0) body[5] ^= 1;
    });
    await copy(join(tempFolder({ parts }), 'parts'), dest.url(), { ...options, concurrency: 1 }).run();
    const sent = proxy.seen('UploadPart').map(({ headers, status }) => ['content-md5' in headers, status]);
    expect(sent.flat()).toEqual([true, 200, false, 400, false, 200]);
    expect(await dest.contents()).toEqual(contentsOf({ parts }));
  });

  it.for(['CreateMultipartUpload', 'UploadPart'])('falls back on MD5 when %s refuses CRC32', async (operation) => {
    const { dest, proxy, options } = await stage();
    const when = ({ headers }) => Object.keys(headers).some((name) => name.startsWith('x-amz-checksum'));
    const refusals = proxy.on({ operation, when }, { error: 'NotImplemented' });
    await copy(join(tempFolder({ parts }), 'parts'), dest.url(), options).run();
    expect(refusals.hits).toBeGreaterThan(0);
    expect([await dest.contents(), await dest.openUploads()]).toEqual([contentsOf({ parts }), []]);
  });

  it.for([
    ['repairs a flip', (bytes) => bytes, contentsOf({ small, piped })],
    ['fails bytes that never match it', (bytes) => bytes.subarray(1), {}],
  ] as const)('by a stored checksum %s', async ([, original, stored]) => {
    const { source, proxy, options } = await stage();
    disguiseEtags(proxy, source, { kms: true });
    proxy.on('GetObject', ({ key }) => ({ replyHeaders: { 'x-amz-checksum-crc32': crc32Of(original(SHAPES[key])) } }));
    flipBits(proxy, 'source');
    const folder = tempFolder();
    const outcome = await outcomeOf(copy(source.url(), folder, { ...options, recursive: true, maxSize: MiB }));
    const verdict = 'small' in stored ? 'checksum' : 'BadDigest';
    expect(byKey(outcome.items, (item) => item.proof ?? item.error.code)).toEqual({ small: verdict, piped: verdict });
    expect(readFolder(folder)).toEqual(stored);
  });

  it.for(['parts', 'whole'])('of %s lasts across runs where the destination is under KMS', async (key) => {
    const { source, dest, proxy, options } = await stage();
    disguiseEtags(proxy, dest, { kms: true });
    const run = (more) => copy(source.url(key), dest.url(), { ...options, concurrency: 1, ...more });
    const { checkpoint } = await suspendAtPart(run({}), proxy, 2);
    proxy.requests.length = 0;
    expect(proofs(await outcomeOf(run({ checkpoint })))).toEqual({ [key]: 'etag' });
    expect(partsServed(proxy, 'UploadPart')).toEqual([2]);
  });

  it.for([
    ['sent again if it was stored wrong', (proxy) => [ignoreContentMd5(proxy), flipBits(proxy, 'dest')]],
    ['kept if the server checked it', (proxy, dest) => disguiseEtags(proxy, dest, { kms: true })],
  ] as const)('is sought for a part whose reply the last run never saw: it is %s', async ([title, setUp]) => {
    const { dest, proxy, options } = await stage();
    setUp(proxy, dest);
    const file = join(tempFolder({ parts }), 'parts');
    const first = copy(file, dest.url(), { ...options, concurrency: 1 });
    proxy.on({ operation: 'UploadPart', nth: 1 }, { after: () => first.suspend() });
    const { checkpoint } = await first.run();
    await copy(file, dest.url(), { ...options, checkpoint }).run();
    const isPartOne = ({ headers }) => Number(headers['content-length']) === PART;
    expect(proxy.seen({ operation: 'UploadPart', when: isPartOne })).toHaveLength(title.startsWith('kept') ? 1 : 2);
    expect(await dest.contents()).toEqual(contentsOf({ parts }));
  });
});
