import { join } from 'node:path';
import * as sdk from '@aws-sdk/client-s3';
import { describe, expect, it } from 'vitest';
import { copy, move, sync, verify } from '../../src/index.js';
import {
  contentsOf,
  crossbucket,
  fieldOf,
  KiB,
  MiB,
  outcomeOf,
  readFolder,
  seededBytes,
  success,
  tempFolder,
} from '../support/index.js';
import { suspendAtPart } from '../transfer/kit.js';
import { bytesMoved, checksumOf, kmsStage, openUploadsOf, PART, putWithChecksum, STAMP, stageOn } from './kit.js';

const OBJECTS = {
  small: seededBytes(2 * KiB, 'small'),
  piped: seededBytes(600 * KiB, 'piped'),
  parts: seededBytes(2 * PART + KiB, 'parts'),
};
const SIZE = Object.values(OBJECTS).reduce((total, { length }) => total + length, 0);
const all = (value) => ({ small: value, piped: value, parts: value });
const recursive = true;

async function fill(bucket, algorithm = 'CRC32', type = algorithm.startsWith('CRC') ? 'FULL_OBJECT' : 'COMPOSITE') {
  const put = ([key, bytes]) => putWithChecksum(bucket, key, bytes, algorithm, key === 'parts' ? type : undefined);
  await Promise.all(Object.entries(OBJECTS).map(put));
}

const checksumsOf = (bucket, prefix = '') =>
  Promise.all(Object.keys(OBJECTS).map((key) => checksumOf(bucket, prefix + key)));

describe.concurrent('on MinIO with KMS', () => {
  it.for([
    ['CRC32', 'FULL_OBJECT'],
    ['CRC32', 'COMPOSITE'],
    ['CRC32C', 'FULL_OBJECT'],
    ['CRC64NVME', 'FULL_OBJECT'],
    ['SHA1', 'COMPOSITE'],
    ['SHA256', 'COMPOSITE'],
  ])('%s (%s) proves every verb, with each byte read once and written once', async ([algorithm, type]) => {
    const { source, dest, proxy, options } = await kmsStage();
    await fill(source, algorithm, type);
    const checksums = await checksumsOf(source);
    const folder = tempFolder();
    async function run(work, read: number, written: number) {
      proxy.clear();
      const outcome = await success(work);
      expect(proxy.seen('CopyObject')).toEqual([]);
      expect([bytesMoved(proxy, OBJECTS), outcome.messages, outcome.summary.unproven]).toEqual([
        { read, written },
        [],
        undefined,
      ]);
      return outcome.items;
    }
    const strict = { ...options, requireProof: true };
    const plain = { ...options, recursive };

    expect(fieldOf(await run(copy(source.url(), dest.url(), plain), SIZE, SIZE), 'proof')).toEqual(all('checksum'));
    expect(await checksumsOf(dest)).toEqual(checksums);
    expect((await dest.head('parts')).Metadata).toEqual({});
    expect(fieldOf(await run(copy(dest.url(), folder, plain), SIZE, 0), 'proof')).toEqual(all('checksum'));
    expect(readFolder(folder)).toEqual(contentsOf(OBJECTS));
    for (const [from, to] of [
      [source.url(), dest.url()],
      [folder, dest.url()],
      [source.url(), folder],
    ]) {
      expect(fieldOf(await run(sync(from, to, strict), 0, 0), 'reason')).toEqual(all('same checksum'));
      expect(fieldOf(await run(verify(from, to, strict), 0, 0), 'proof')).toEqual(all('checksum'));
    }
    expect(fieldOf(await run(move(source.url(), dest.url('moved/'), plain), SIZE, SIZE), 'action')).toEqual(
      all('moved'),
    );
    expect([await source.keys(), await dest.contents('moved/')]).toEqual([[], contentsOf(OBJECTS)]);
    expect([await checksumsOf(dest, 'moved/'), await openUploadsOf(dest)]).toEqual([checksums, []]);
  });

  it('needs no flag for that on the command line', async () => {
    const { source, dest, proxy } = await kmsStage();
    await fill(source, 'CRC64NVME');
    for (const [args, read, written] of [
      [['cp', '-r', source.url(), dest.url()], SIZE, SIZE],
      [['sync', source.url(), dest.url()], 0, 0],
      [['verify', source.url(), dest.url()], 0, 0],
      [['mv', '-r', dest.url(), source.url('moved/')], SIZE, SIZE],
      [['cp', '-r', source.url('moved/'), tempFolder()], SIZE, 0],
    ] as const) {
      proxy.clear();
      const { code, items, summary } = await crossbucket([...args, '--json'], { via: proxy });
      expect([code, bytesMoved(proxy, OBJECTS), summary.unproven], args[0]).toEqual([0, { read, written }, undefined]);
      if (read) expect(items.map(({ proof }) => proof)).toEqual(Array(3).fill('checksum'));
    }
  });

  it('proves parts that end in any order, with none held whole', async () => {
    const { source, dest, proxy, options } = await kmsStage();
    await putWithChecksum(source, 'parts', OBJECTS.parts, 'CRC32C', 'FULL_OBJECT');
    const last = proxy.on({ operation: 'UploadPart', partNumber: 3 }, { after: () => {} });
    proxy.on({ operation: 'UploadPart', partNumber: 1 }, { before: () => last.fired });
    const { items } = await success(copy(source.url('parts'), dest.url(), { ...options, memory: '4M' }));
    const { length } = OBJECTS.parts;
    expect([items.parts.proof, bytesMoved(proxy, OBJECTS)]).toEqual(['checksum', { read: length, written: length }]);
    expect(await checksumOf(dest, 'parts')).toEqual(await checksumOf(source, 'parts'));
  });

  it('tells objects of one size apart, though the wrong one is the later', async () => {
    const { source, dest, options } = await kmsStage();
    await putWithChecksum(source, 'k', Buffer.from('right'), 'CRC32');
    await putWithChecksum(dest, 'k', Buffer.from('wrong'), 'CRC32');
    expect((await outcomeOf(verify(source.url(), dest.url(), options))).items.k.action).toBe('different');
    await success(sync(source.url(), dest.url(), options));
    expect(await dest.contents()).toEqual({ k: 'right' });
  });

  it.for([
    ['source', 1, 'bucket'],
    ['source', 3, 'bucket'],
    ['dest', 1, 'bucket'],
    ['dest', 3, 'bucket'],
    ['source', 1, 'disk'],
    ['source', 3, 'disk'],
  ] as const)(
    'catches a flip on the %s leg of part %i to a %s, with a resume after part 1',
    async ([leg, number, to]) => {
      const { source, dest, proxy, options } = await kmsStage();
      await putWithChecksum(source, 'parts', OBJECTS.parts, 'CRC64NVME', 'FULL_OBJECT');
      const folder = tempFolder();
      const target = to === 'disk' ? folder : dest.url();
      const run = (more) => copy(source.url('parts'), target, { ...options, partSize: PART, concurrency: 1, ...more });
      const when = ({ headers }) => headers.range?.startsWith(`bytes=${(number - 1) * PART}-`);
      const flips =
        leg === 'source'
          ? proxy.on({ operation: 'GetObject', when, times: 1 }, { reply: { flipBitAt: 500 } })
          : proxy.on({ operation: 'UploadPart', partNumber: number, times: 1 }, { request: { flipBitAt: 500 } });
      const { checkpoint } = await suspendAtPart(run({}), proxy, 2);
      expect((await success(run({ checkpoint }))).items.parts.proof).toBe('checksum');
      expect([flips.hits, to === 'disk' ? readFolder(folder) : await dest.contents()]).toEqual([
        1,
        contentsOf({ parts: OBJECTS.parts }),
      ]);
    },
  );

  it.for(['bucket', 'disk'])('goes on to a %s without reading a finished part again', async (to) => {
    const { source, dest, proxy, options } = await kmsStage();
    await putWithChecksum(source, 'parts', OBJECTS.parts, 'CRC32C', 'FULL_OBJECT');
    const target = to === 'disk' ? tempFolder() : dest.url();
    const run = (more) => copy(source.url('parts'), target, { ...options, partSize: PART, concurrency: 1, ...more });
    const { checkpoint } = await suspendAtPart(run({}), proxy, 3);
    proxy.clear();
    expect((await success(run({ checkpoint }))).items.parts.proof).toBe('checksum');
    expect(bytesMoved(proxy, OBJECTS).read).toBe(KiB);
  });

  it.for(['source', 'dest'])('stores nothing when every body flips on the %s leg', async (leg) => {
    const { source, dest, proxy, options } = await kmsStage();
    await fill(source);
    if (leg === 'source') proxy.on('GetObject', { reply: { flipBitAt: 500 } });
    else proxy.on({ operation: ['PutObject', 'UploadPart'] }, { request: { flipBitAt: 500 } });
    const { items } = await outcomeOf(move(source.url(), dest.url(), { ...options, recursive }));
    expect(fieldOf(items, 'error')).toMatchObject(all({ code: 'BadDigest' }));
    expect([await dest.keys(), await openUploadsOf(dest), (await source.keys()).length]).toEqual([[], [], 3]);
  });

  it('holds no part whole, and sends none twice, of a source that has no checksum', async () => {
    const { source, dest, proxy, options } = await kmsStage({ isSourcePlain: true });
    await source.put('parts', OBJECTS.parts, { partSize: PART });
    const { items } = await success(
      copy(source.url('parts'), dest.url(), { ...options, route: 'stream', memory: '1M' }),
    );
    const { length } = OBJECTS.parts;
    expect([items.parts.proof, bytesMoved(proxy, OBJECTS)]).toEqual(['etag', { read: length, written: length }]);
    expect(await checksumOf(dest, 'parts')).toMatchObject({ ChecksumCRC32: expect.not.stringContaining('-') });
  });

  it('is made to copy on the server, with a warning, and a stamp in place of the checksum that it drops', async () => {
    const { source, dest, proxy, options } = await kmsStage();
    await fill(source);
    const { items, messages } = await success(
      copy(source.url(), dest.url(), { ...options, recursive, requireProof: true, route: 'server' }),
    );
    expect([fieldOf(items, 'route'), proxy.seen('CopyObject').length]).toEqual([all('server'), 2]);
    expect([messages, await dest.contents()]).toEqual([
      [expect.stringMatching(/drops the stored checksum/)],
      contentsOf(OBJECTS),
    ]);
    await success(verify(source.url(), dest.url(), { ...options, requireProof: true }));
    expect(bytesMoved(proxy, OBJECTS)).toEqual({ read: 0, written: 0 });
  });

  it.for(['MinIO', 'nginx'])('streams only the objects that have a checksum, where it is called %s', async (server) => {
    const { source, dest, proxy, options } = await kmsStage();
    await Promise.all([fill(source), source.put('without', 'x')]);
    const checksums = await checksumsOf(source);
    proxy.on({}, { replyHeaders: { server } });
    const { items, messages } = await success(
      move(source.url(), dest.url(), { ...options, recursive, concurrency: 1 }),
    );
    expect([fieldOf(items, 'route'), messages]).toEqual([{ ...all('stream'), without: 'server' }, []]);
    expect([await checksumsOf(dest), await source.keys()]).toEqual([checksums, []]);
    // A server that cannot be told costs one copy to find out.
    expect(proxy.seen('CopyObject').map(({ key }) => key)).toEqual(
      server === 'MinIO' ? ['without'] : ['piped', 'without'],
    );
  });

  it('compares versions without reading them', async () => {
    const { source, dest, proxy, options } = await kmsStage();
    await Promise.all([source.enableVersioning(), dest.enableVersioning()]);
    await putWithChecksum(source, 'k', Buffer.from('one'), 'CRC32');
    await source.put('k', 'two');
    const replay = () => success(sync(source.url(), dest.url(), { ...options, versions: true }));
    expect([(await replay()).summary.copied, (await dest.versions()).length]).toEqual([2, 2]);
    proxy.on('GetObject', { error: 'InvalidObjectState' });
    expect((await replay()).summary).toMatchObject({ copied: 0, skipped: 2 });
  });

  it('keeps a SHA of the whole, which parts would lose', async () => {
    const { source, dest, options } = await kmsStage();
    await putWithChecksum(source, 'k', seededBytes(17 * MiB), 'SHA256');
    await success(copy(source.url('k'), dest.url(), { ...options, route: 'stream' }));
    expect(await checksumOf(dest, 'k')).toEqual(await checksumOf(source, 'k'));
    expect((await success(copy(dest.url('k'), tempFolder(), options))).items.k.proof).toBe('checksum');
  });

  it.for([undefined, 'crc64nvme', 'Sha256'])('gives uploads and streams a checksum (%s)', async (checksumAlgorithm) => {
    const { dest, options } = await kmsStage();
    const folder = tempFolder(OBJECTS);
    const settings = { ...options, checksumAlgorithm, partSize: PART };
    await success(copy(folder, dest.url(), { ...settings, recursive }));
    await success(
      copy(
        (async function* () {
          yield OBJECTS.parts;
        })(),
        dest.url('stream'),
        settings,
      ),
    );
    const name = `Checksum${(checksumAlgorithm ?? 'crc32').toUpperCase()}`;
    expect(await checksumsOf(dest)).toMatchObject(Array(3).fill({ [name]: expect.any(String) }));
    expect(await checksumOf(dest, 'stream')).toEqual(await checksumOf(dest, 'parts'));
    await success(verify(folder, dest.url(), { ...options, requireProof: true, exclude: 'stream' }));
  });

  it('signs every payload with payload_signing_enabled, and stores the checksums all the same', async () => {
    const { source, dest, proxy } = await kmsStage();
    const profiles = { 'minio-tls': { s3: '\n  payload_signing_enabled = true' } };
    for (const args of [
      ['-r', tempFolder(OBJECTS), source.url()],
      ['-r', source.url(), dest.url(), '--route', 'stream', '--threads', '2'],
      ['-', dest.url('stream')],
    ]) {
      const options = { via: proxy, profiles, stdin: OBJECTS.parts };
      expect(await crossbucket(['cp', ...args, '--part-size', '5M', '--quiet'], options)).toMatchObject({ code: 0 });
    }
    expect(proxy.seen({ when: ({ headers }) => headers['x-amz-content-sha256'].includes('UNSIGNED') })).toEqual([]);
    expect(await dest.contents()).toEqual(contentsOf({ ...OBJECTS, stream: OBJECTS.parts }));
    expect([...(await checksumsOf(dest)), await checksumOf(dest, 'stream')]).toEqual(
      Array(4).fill({ ChecksumCRC32: expect.any(String) }),
    );
  });

  it('fails what it cannot prove, when proof is required', async () => {
    const { source, dest, options } = await kmsStage();
    await Promise.all([source.put('k', 'right'), dest.put('k', 'wrong')]);
    const { summary, items } = await success(verify(source.url(), dest.url(), options));
    expect([summary.unproven, items.k]).toMatchObject([1, { proof: 'size', unproven: true }]);
    const strict = { ...options, requireProof: true };
    for (const work of [verify(source.url(), dest.url(), strict), copy(source.url('k'), tempFolder(), strict)]) {
      expect((await outcomeOf(work)).items.k.error.code).toBe('Unproven');
    }
    await success(copy(source.url('k'), join(tempFolder(), 'k'), { ...strict, checksum: true }));
  });
});

it('keeps a checksum in a copy on a plain MinIO, whose copied parts take none', async () => {
  const { source, dest, options } = await stageOn('minio');
  await fill(source);
  const { items, messages } = await success(copy(source.url(), dest.url(), { ...options, recursive }));
  expect([fieldOf(items, 'route'), fieldOf(items, 'proof'), messages]).toEqual([all('server'), all('checksum'), []]);
  expect([await checksumsOf(dest), await openUploadsOf(dest)]).toEqual([await checksumsOf(source), []]);
});

it.concurrent.for([
  ['minio-tls', 'new metadata', 'FULL_OBJECT', { metadata: { a: 'b' } }, all('stream')],
  ['minio-tls', 'a composite checksum', 'COMPOSITE', {}, { ...all('server'), parts: 'stream' }],
  ['minio-tls', 'SSE-S3', 'FULL_OBJECT', {}, all('stream')],
  ['garage', 'new metadata', 'FULL_OBJECT', { metadata: { a: 'b' } }, all('server')],
] as const)('keeps every checksum in a copy inside %s with %s', async ([server, what, type, more, routes]) => {
  const { source, dest, options } = await stageOn(server);
  await fill(source, 'CRC32', type);
  const Rules = [{ ApplyServerSideEncryptionByDefault: { SSEAlgorithm: 'AES256' } }];
  if (what === 'SSE-S3')
    await dest.send(sdk.PutBucketEncryptionCommand, { ServerSideEncryptionConfiguration: { Rules } });
  const { items, messages } = await success(copy(source.url(), dest.url(), { ...options, ...more, recursive }));
  expect([fieldOf(items, 'route'), messages]).toEqual([routes, []]);
  expect([await checksumsOf(dest), await dest.contents()]).toEqual([await checksumsOf(source), contentsOf(OBJECTS)]);
});

it('streams few objects at once under a limit, though the server copies others', async () => {
  const { source, dest, proxy, options } = await stageOn('minio-tls');
  const keys = [...'acdefghijklmnop'];
  await Promise.all([
    source.put('b', 'x'),
    ...keys.map((key) => putWithChecksum(source, key, seededBytes(MiB), 'CRC32')),
  ]);
  let [open, most] = [0, 0];
  function begin() {
    most = Math.max(most, ++open);
  }
  const streaming = proxy.on('PutObject', { before: begin, after: () => open-- });
  proxy.on('CopyObject', { before: () => streaming.fired });
  const settings = { ...options, recursive, metadata: { a: 'b' }, bwlimit: '3M' };
  const { items } = await success(copy(source.url(), dest.url(), settings));
  expect([items.a.route, items.b.route]).toEqual(['stream', 'server']);
  // Two seconds' worth.
  expect(most).toBeLessThanOrEqual(6);
});

it.concurrent.for(['FULL_OBJECT', 'COMPOSITE'])(
  'makes out a checksum on Garage, which does not say that it is %s',
  async (type) => {
    const { source, dest, proxy, options } = await stageOn('garage');
    await fill(source, 'CRC32', type);
    // With the ETag out of the way, the checksum is all there is.
    proxy.on({ bucket: source.name }, { replyHeaders: { 'x-amz-server-side-encryption': 'aws:kms' } });
    for (const target of [tempFolder(), dest.url()]) {
      const { items } = await success(copy(source.url(), target, { ...options, recursive, route: 'stream' }));
      expect(fieldOf(items, 'proof')).toEqual(all('checksum'));
    }
    expect([bytesMoved(proxy, OBJECTS).read, await dest.contents()]).toEqual([2 * SIZE, contentsOf(OBJECTS)]);
  },
);

it('passes on a checksum that it cannot compute, and fails on none', async () => {
  const { source, dest, proxy, options } = await stageOn('minio');
  await source.put('k', 'bytes');
  const unknown = { 'x-amz-checksum-xxhash64': 'AAAAAAAAAAA=' };
  proxy.on({ operation: ['GetObject', 'HeadObject'], bucket: source.name }, { replyHeaders: unknown });
  for (const target of [tempFolder(), dest.url()])
    await success(copy(source.url('k'), target, { ...options, route: 'stream' }));
  expect([proxy.seen('PutObject')[0].headers, await dest.contents()]).toMatchObject([unknown, { k: 'bytes' }]);
});

it.concurrent.for(['alice', 'seaweed', 'moto'] as const)(
  'claims nothing of %s, which checks no checksums, and stamps the copy',
  async (account) => {
    const [{ source, options: ofSource }, { dest, proxy }] = await Promise.all([kmsStage(), stageOn(account)]);
    await fill(source);
    const options = {
      sourceEndpointUrl: ofSource.endpointUrl,
      sourceCaBundle: ofSource.caBundle,
      destEndpointUrl: proxy.url,
    };
    const met = new Set();
    const flips = proxy.on(
      { operation: ['PutObject', 'UploadPart'], when: ({ key }) => !met.has(key) && met.add(key) },
      { request: { flipBitAt: 500 } },
    );
    const { items } = await success(copy(source.url(), dest.url(), { ...options, recursive }));
    expect([fieldOf(items, 'proof'), flips.hits, await dest.contents()]).toEqual([
      all('checksum'),
      3,
      contentsOf(OBJECTS),
    ]);
    expect((await dest.send(sdk.HeadObjectCommand, { Key: 'parts' })).Metadata).toHaveProperty([STAMP]);
    await success(verify(source.url(), dest.url(), { ...options, requireProof: true }));
  },
);

it('costs one try where the server refuses checksums', async () => {
  const { dest, proxy, options } = await stageOn('alice');
  const when = ({ headers }) => Object.keys(headers).some((name) => /^x-amz-checksum-(?!mode)/.test(name));
  const refusals = proxy.on({ when }, { error: 'NotImplemented' });
  const files = Object.fromEntries([...'abcdefgh'].map((name) => [name, name]));
  await success(copy(tempFolder(files), dest.url(), { ...options, recursive }));
  expect([refusals.hits, await dest.contents()]).toEqual([1, files]);
});
