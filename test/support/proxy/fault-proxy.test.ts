import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { Agent } from 'node:https';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  cleanUpLater,
  createBucket,
  KiB,
  MiB,
  md5,
  sdkClient,
  seededBytes,
  startFaultProxy,
  startWebProxy,
  TestBucket,
} from '../index.js';

const DATA = seededBytes(200 * KiB);

/** `direct` and `proxied` are one public bucket. The proxied client never retries. */
async function setUp({ tls = false, ...config } = {}) {
  const direct = await createBucket('alice', { data: DATA });
  await direct.allow('everyone');
  const proxy = await startFaultProxy({ tls });
  const requestHandler = tls ? { httpsAgent: new Agent({ ca: readFileSync(proxy.caFile) }) } : undefined;
  const client = sdkClient('alice', { endpoint: proxy.url, maxAttempts: 1, requestHandler, ...config });
  cleanUpLater(() => client.destroy());
  const proxied = Object.assign(new TestBucket('alice', direct.name), { client });
  const open = async (key = 'data') => {
    const call = get(`${proxy.url}/${direct.name}/${key}`).on('error', () => {});
    return (await once(call, 'response'))[0];
  };
  return { direct, proxied, proxy, open };
}

async function drain(reply) {
  let size = 0;
  try {
    for await (const chunk of reply) size += chunk.length;
    return { size, clean: true };
  } catch {
    return { size, clean: false };
  }
}

test.each([false, true])('passes signed requests on and records them (TLS: %s)', async (tls) => {
  const { direct, proxied, proxy } = await setUp({ tls });
  const big = seededBytes(6 * MiB);
  await proxied.put('a b/../c+', big, { partSize: 5 * MiB });
  expect(md5(await direct.get('a b/../c+'))).toBe(md5(big));
  expect(proxy.operations()).toEqual(['CreateMultipartUpload', 'UploadPart', 'UploadPart', 'CompleteMultipartUpload']);
  expect(proxy.seen({ partNumber: 2 })).toMatchObject([{ key: 'a b/../c+', account: 'alice', status: 200 }]);
  proxy.on('HeadObject', { reset: true });
  await expect(proxied.head('data')).rejects.toThrow('ECONNRESET');
});

test('keeps header bytes that are not ASCII', async () => {
  const { direct, proxy } = await setUp();
  await direct.allow('everyone', ['s3:*']);
  const value = Buffer.from('ß日').toString('latin1');
  const headers = { 'x-amz-meta-name': value, 'content-disposition': value };
  await fetch(`${proxy.url}/${direct.name}/k`, { method: 'PUT', body: 'x', headers });
  const reply = await fetch(`${proxy.url}/${direct.name}/k`);
  expect(Object.fromEntries(reply.headers)).toMatchObject(headers);
});

test('answers with an error only on the chosen turns, without forwarding', async () => {
  const { direct, proxied, proxy } = await setUp();
  const rule = proxy.on({ operation: 'PutObject', key: /^k/, nth: 2, times: 2 }, { error: 'SlowDown' });
  for (const key of ['k1', 'other', 'k2', 'k3', 'k4']) await proxied.put(key, DATA).catch(() => {});
  expect(proxy.requests.map(({ status }) => status)).toEqual([200, 200, 503, 503, 200]);
  expect(await direct.keys('k')).toEqual(['k1', 'k4']);
  expect(rule.hits).toBe(2);
});

test.each([
  [{ cutAfter: 0 }, { size: 0, clean: false }],
  [{ cutAfter: 70_000 }, { size: 70_000, clean: false }],
  [{ resetAfter: 50 }, { size: 50, clean: false }],
  [{ endAfter: 50 }, { size: 50, clean: true }],
])('breaks a reply: %o', async (reply, outcome) => {
  const { proxy, open } = await setUp();
  proxy.on('GetObject', { reply });
  expect(await drain(await open())).toEqual(outcome);
});

test('stalls a reply, and sees the client leave', async () => {
  const { proxy, open } = await setUp();
  proxy.on('GetObject', { reply: { stallAfter: 10 } });
  const reply = await open();
  const drained = drain(reply);
  await sleep(200);
  expect(proxy.openSockets()).toBe(1);
  reply.destroy();
  expect(await drained).toEqual({ size: 10, clean: false });
  await expect.poll(proxy.openSockets).toBe(0);
});

test('throttles a reply, and closes one that is not read', async () => {
  const { proxy, open } = await setUp();
  proxy.on({ key: 'data' }, { reply: { bytesPerSecond: 500 * KiB } });
  proxy.on({ key: 'huge' }, { answer: { body: Array(5000).fill(DATA) }, reply: { idleTimeoutMs: 100 } });
  const start = performance.now();
  expect(await drain(await open())).toEqual({ size: DATA.length, clean: true });
  expect(performance.now() - start).toBeGreaterThan(300);
  const unread = await open('huge');
  await expect.poll(() => proxy.inFlight).toBe(0);
  expect(await drain(unread)).toMatchObject({ clean: false });
});

test('flips one bit on either leg', async () => {
  const { direct, proxied, proxy } = await setUp();
  const flipped = Buffer.from(DATA);
  flipped[100_000] ^= 1;
  proxy.on('GetObject', { reply: { flipBitAt: 100_000 } });
  proxy.on('PutObject', { signAs: 'alice', request: { flipBitAt: 100_000 } });
  await proxied.put('up', DATA);
  expect([md5(await proxied.get('data')), md5(await direct.get('up'))]).toEqual([md5(flipped), md5(flipped)]);
});

test('a cut request stores nothing, and a lost reply stores all', async () => {
  const { direct, proxied, proxy } = await setUp();
  proxy.on({ key: 'cut' }, { request: { cutAfter: 1000 } });
  proxy.on({ key: 'lost' }, { loseReply: true });
  await expect(proxied.put('cut', DATA)).rejects.toThrow();
  await expect(proxied.put('lost', DATA)).rejects.toThrow();
  expect(await direct.keys()).toEqual(['data', 'lost']);
});

test('passes on a refusal that comes before the upload was read', async () => {
  const { proxied } = await setUp({ credentials: { accessKeyId: 'nobody', secretAccessKey: 'x' } });
  await expect(proxied.put('k', seededBytes(12 * MiB))).rejects.toMatchObject({ $metadata: { httpStatusCode: 403 } });
});

test('rewrites requests and replies, with hooks around the forwarding', async () => {
  const credentials = { accessKeyId: 'made-up', secretAccessKey: 'x', sessionToken: 'token' };
  const { direct, proxied, proxy } = await setUp({ credentials });
  const stored = [];
  const look = async () => stored.push(await direct.contents('k'));
  proxy.on({}, { signAs: 'alice' });
  proxy.on('PutObject', { before: look, after: look, rewriteRequest: (sent) => Object.assign(sent, { body: 'new' }) });
  proxy.on('GetObject', { rewriteReply: (reply) => Object.assign(reply, { body: `${reply.body}er` }) });
  proxy.on('HeadObject', { replyHeaders: { ETag: '"other"' } });
  await proxied.put('k a+', 'original');
  expect(stored).toEqual([{}, { ' a+': 'new' }]);
  expect(String(await proxied.get('k a+'))).toBe('newer');
  expect((await proxied.head('k a+')).ETag).toBe('"other"');
});

test('the web proxy tunnels and forwards to loopback', async () => {
  const [proxy, web] = [await startFaultProxy(), await startWebProxy()];
  proxy.on({}, { answer: { body: 'reached' } });
  const target = `s3.test:${proxy.port}`;
  const rest = `HTTP/1.1\r\nHost: ${target}\r\nConnection: close\r\n\r\n`;
  for (const text of [`GET http://${target}/b/k ${rest}`, `CONNECT ${target} HTTP/1.1\r\n\r\nGET /b/k ${rest}`]) {
    const socket = connect(Number(new URL(web.url).port), '127.0.0.1');
    socket.write(text);
    expect((await socket.toArray()).join('')).toMatch(/reached$/);
  }
  expect(web.requests.map(({ method }) => method)).toEqual(['GET', 'CONNECT']);
});
