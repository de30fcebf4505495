import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { cleanUpLater, createBucket, hasServer, MiB, seededBytes, type TestBucket } from '../../support/index.js';
import { call, failureOf, plain } from '../kit.js';
import { proxied } from './proxied.js';

/** Its bytes come only after `wait`, as under a pause, a limit or a slow source. */
function lateBody(bytes: Buffer, wait: () => unknown) {
  async function* chunks() {
    await wait();
    yield bytes;
  }
  return { length: bytes.length, chunks: chunks() };
}

describe.skipIf(!hasServer)('a body whose first bytes are late', () => {
  let bucket: TestBucket;
  beforeAll(async () => {
    bucket = await createBucket('alice');
  });

  it('is stored though the server has meanwhile closed its idle connections', async () => {
    const { proxy, storage } = await proxied(bucket);
    await storage.stat('idle', call);
    async function closeIdle() {
      proxy.dropConnections();
      await sleep(100);
    }
    await storage.write('idle', lateBody(Buffer.from('late'), closeIdle), plain, call);
    expect(String(await bucket.get('idle'))).toBe('late');
  });

  it('is signed when they come, so that a long pause does not look like a wrong clock', async () => {
    const { storage } = await proxied(bucket);
    const { now } = Date;
    const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() - 3_600_000);
    cleanUpLater(() => clock.mockRestore());
    const body = lateBody(Buffer.from('late'), () => clock.mockRestore());
    await storage.write('paused', body, plain, call);
    expect(String(await bucket.get('paused'))).toBe('late');
  });

  it('asks the server nothing if they never come, though it is large', async () => {
    const { proxy, storage } = await proxied(bucket);
    const body = lateBody(seededBytes(MiB), () => Promise.reject(new Error('the source broke')));
    await failureOf(storage.write('broken', body, plain, call));
    expect(proxy.seen('PutObject')).toEqual([]);
  });

  it('is not waited for once the call is aborted', async () => {
    const { storage } = await proxied(bucket);
    const aborter = new AbortController();
    const body = lateBody(Buffer.from('late'), () => new Promise(() => aborter.abort(new Error('enough'))));
    await expect(storage.write('never', body, plain, { signal: aborter.signal })).rejects.toThrow('enough');
  });
});
