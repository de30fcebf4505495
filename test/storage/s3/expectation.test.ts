import { readFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  cleanUpLater,
  comparable,
  createBucket,
  hasServer,
  MiB,
  sdkClient,
  seededBytes,
  startFaultProxy,
  type TestBucket,
} from '../../support/index.js';
import { bodyOf, call, failureOf, openS3, plain, put } from '../kit.js';
import { LANES, proxied } from './proxied.js';

const LARGE = seededBytes(MiB);
const asking = ({ headers }) => headers.expect === '100-continue';

describe.skipIf(!hasServer)('Expect: 100-continue', () => {
  let bucket: TestBucket;
  beforeAll(async () => {
    bucket = await createBucket('alice');
  });
  const stored = async (key: string) => comparable(await bucket.get(key));

  it.each(LANES)('keeps back the body of a PUT that is refused, and goes on asking for a while (%s)', async (lane) => {
    const { proxy, storage } = await proxied(bucket, {}, lane);
    proxy.on({ key: 'forbidden' }, { error: 'AccessDenied', early: true });
    let hasSentAny = false;
    async function* chunks() {
      yield LARGE.subarray(0, 1);
      hasSentAny = true;
      yield LARGE.subarray(1);
    }
    const refusal = await failureOf(storage.write('forbidden', { length: MiB, chunks: chunks() }, plain, call));
    expect([refusal.code, hasSentAny]).toEqual(['AccessDenied', false]);
    for (const key of ['a', 'b']) await put(storage, key, LARGE);
    expect(proxy.seen('PutObject').map(asking)).toEqual([true, true, true]);
  });

  it('lets a streamed body follow a redirect', async () => {
    const { proxy, storage } = await proxied(bucket);
    const error = { code: 'PermanentRedirect', headers: { 'x-amz-bucket-region': 'eu-west-3' } };
    proxy.on({ when: ({ region }) => region !== 'eu-west-3' }, { error, early: true });
    await put(storage, 'moved', LARGE);
    expect(await stored('moved')).toBe(comparable(LARGE));
  });

  it('is sent with the first large PUT of a healthy run, and with one of its parts', async () => {
    const whole = await proxied(bucket);
    for (const key of ['a', 'b', 'c']) await put(whole.storage, key, LARGE);
    expect(whole.proxy.seen('PutObject').map(asking)).toEqual([true, false, false]);

    const { proxy, storage } = await proxied(bucket);
    const upload = { key: 'parts', id: await storage.multipart.begin('parts', plain, call) };
    await Promise.all([1, 2, 3].map((number) => storage.multipart.putPart(upload, { number }, bodyOf(LARGE), call)));
    expect(proxy.seen('UploadPart').filter(asking)).toHaveLength(1);
  });

  it.each([
    ['ignores it', { ignoreExpect: true }],
    ['answers 417', { answer: { status: 417 }, early: true }],
  ])('is given up on a server that %s', async (key, fault) => {
    const { proxy, storage } = await proxied(bucket);
    const rule = proxy.on({ when: asking }, fault);
    proxy.on({ key: 'forbidden' }, { error: 'AccessDenied' });
    await put(storage, key, LARGE);
    await failureOf(put(storage, 'forbidden', LARGE));
    await put(storage, key, LARGE);
    expect([rule.hits, await stored(key)]).toEqual([1, comparable(LARGE)]);
  });

  it.each([417, 200])("is given up for a caller's client after an early %i, and the body is sent", async (status) => {
    const { proxy, storage } = await proxied(bucket, {}, 'SDK');
    const rule = proxy.on({ when: asking }, { answer: { status }, early: true });
    proxy.on({ key: 'forbidden' }, { error: 'AccessDenied' });
    await put(storage, `early-${status}`, LARGE);
    await failureOf(put(storage, 'forbidden', LARGE));
    await failureOf(put(storage, 'forbidden', LARGE));
    expect([rule.hits, await stored(`early-${status}`)]).toEqual([1, comparable(LARGE)]);
  });

  it.each([
    ['has its certificates in options', (ca) => ({ requestHandler: { httpsAgent: { ca } } })],
    ['has a local address', () => ({ requestHandler: { httpAgent: { localAddress: '127.0.0.1' } } })],
    ['has an agent', (ca) => ({ requestHandler: { httpsAgent: new Agent({ ca }) } })],
    ['turns it off', () => ({ expectContinueHeader: false })],
  ])("is left out for a caller's client that %s", async (key, configFor) => {
    const proxy = await startFaultProxy({ tls: /certificates|agent/.test(key) });
    const client = sdkClient('alice', {
      endpoint: proxy.url,
      ...configFor(proxy.caFile && readFileSync(proxy.caFile)),
    });
    cleanUpLater(() => client.destroy());
    await put(await openS3(bucket.name, { client }), key, LARGE);
    expect([proxy.seen('PutObject').map(asking), await stored(key)]).toEqual([[false], comparable(LARGE)]);
  });

  it('takes no success for a body that was not sent', async () => {
    const { proxy, storage } = await proxied(bucket);
    proxy.on({ when: asking }, { answer: { headers: { etag: '"e"' } }, early: true });
    const write = () => storage.write('hasty', bodyOf(LARGE, { bytes: LARGE }), plain, call);
    expect(await failureOf(write())).toMatchObject({ action: 'retry' });
    await write();
    expect(await stored('hasty')).toBe(comparable(LARGE));
  });
});
