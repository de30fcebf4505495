import { describe, expect, it, vi } from 'vitest';
import { openBucketList } from '../../src/storage/open.js';
import { headersFromWire } from '../../src/storage/s3/header-bytes.js';
import { bodyOf, call, contentOf, failureOf, gather, openS3, plain, put } from '../storage/kit.js';
import {
  cleanUpLater,
  comparable,
  createBucket,
  KiB,
  MiB,
  seededBytes,
  serverNames,
  useEnv,
} from '../support/index.js';

describe.each(['alice', ...serverNames] as const)('%s', (profile) => {
  const open = async () => {
    const bucket = await createBucket(profile);
    return { bucket, storage: await openS3(bucket.name, { profile }) };
  };

  it('takes a body after `Expect`', async () => {
    const { bucket, storage } = await open();
    const content = seededBytes(2 * MiB);
    await put(storage, 'a', content);
    expect(comparable(await bucket.get('a'))).toBe(comparable(content));
  });

  // moto checks no signature.
  it.skipIf(profile === 'moto')('refuses a large PUT before its body is sent', async () => {
    useEnv({ profiles: { [profile]: { aws_secret_access_key: 'wrong' } } });
    const { storage } = await open();
    const { chunks } = bodyOf(seededBytes(2 * MiB));
    const next = vi.spyOn(chunks, 'next');
    const { action } = await failureOf(storage.write('a', { length: 2 * MiB, chunks }, plain, call));
    // The first chunk is at hand before the request goes. Sending it would ask for the next.
    expect([action, next.mock.calls.length]).toEqual(['stop', 1]);
  });

  it('takes signed payloads, whole and in chunks', async () => {
    useEnv({ profiles: { [profile]: { s3: '\n  payload_signing_enabled = true' } } });
    const { bucket, storage } = await open();
    for (const content of [1, 128 * KiB, 300_001].map((size) => seededBytes(size))) {
      await storage.write('whole', bodyOf(content, { bytes: content }), plain, call);
      expect((await put(storage, 'chunks', content)).attributes.headers['content-encoding']).toBeUndefined();
      expect(await bucket.contents()).toEqual({ whole: comparable(content), chunks: comparable(content) });
    }
  });

  it.each(['b\xc3\xbccher', 'b\xfccher', 'no\xc2\xa0break'])(
    'keeps the header bytes %j, or the object fails by name',
    async (wire) => {
      const { storage } = await open();
      const headers = headersFromWire({ 'content-disposition': `attachment; filename="${wire}"` });
      const outcome = await put(storage, 'a', 'x', { attributes: { headers, metadata: {} } }).catch((error) => error);
      if (outcome instanceof Error)
        expect(outcome).toMatchObject({ action: 'fail', message: expect.stringContaining('content-disposition') });
      else expect(outcome.attributes.headers).toMatchObject(headers);
    },
  );

  it('lists buckets', async () => {
    const { bucket } = await open();
    const list = await openBucketList({ profile }, { prefix: bucket.name });
    cleanUpLater(() => list.close());
    expect(await gather(list.pages(call))).toMatchObject([{ name: bucket.name, created: expect.any(Number) }]);
  });

  it('is reached from a machine whose clock is two days behind', async () => {
    const { bucket, storage } = await open();
    await bucket.put('a', 'content');
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 48 * 3_600_000 });
    cleanUpLater(() => vi.useRealTimers());
    expect(await contentOf(storage, 'a')).toBe('content');
  });
});
