import { describe, expect, it } from 'vitest';
import { createBucket, readFolder, startFaultProxy, useEnv } from '../../support/index.js';
import { ELSEWHERE, job, moveClock } from './held-job.js';

describe('a lease in a bucket', () => {
  async function leased() {
    const [bucket, proxy] = await Promise.all([createBucket('alice'), startFaultProxy()]);
    useEnv({ via: proxy });
    const claimIn = async (key) => JSON.parse(String(await bucket.get(key)));
    return { bucket, proxy, claimIn, ...job(bucket.url()) };
  }

  it('is taken and renewed by conditional write, also when replies are lost', async () => {
    const { bucket, proxy, claimIn, hold } = await leased();
    const losses = proxy.on('PutObject', { loseReply: true });
    const first = await hold();
    const [key] = await bucket.keys();
    const { expires } = await claimIn(key);
    moveClock(20_000);
    await expect.poll(() => bucket.keys()).toEqual([key.replace(/1$/, '2')]);
    expect((await claimIn(key.replace(/1$/, '2'))).expires).toBeGreaterThanOrEqual(expires + 20_000);
    expect((await first.letGo()).status).toBe('done');
    expect(losses.hits).toBe(2);
    expect(proxy.seen('PutObject').map(({ headers }) => headers['if-none-match'])).toEqual(['*', '*']);
    expect(await bucket.keys()).toEqual([]);
  });

  it('ends soon after the deadline', async () => {
    const { bucket, claimIn, hold } = await leased();
    const deadline = new Date(Date.now() + 40_000);
    const first = await hold({ deadline });
    expect((await claimIn((await bucket.keys())[0])).expires - deadline.getTime()).toBe(5000);
    await first.letGo();
  });

  it("stops a holder that was overtaken, which leaves its successor's files alone", async () => {
    const { bucket, dest, hold } = await leased();
    // With a recoding, a stopped run would write its position to the journal.
    const { result } = await hold({ gzip: true });
    const [key] = await bucket.keys();
    const successor = {
      [key.replace(/1$/, '2')]: JSON.stringify({ version: 1, token: 't', holder: ELSEWHERE, expires: 0 }),
    };
    await bucket.putAll(successor);
    moveClock(20_000);
    expect(await result).toMatchObject({ status: 'failed', error: { code: 'LockLost' } });
    expect([await bucket.contents(), readFolder(dest)]).toEqual([successor, { a: 'old' }]);
  });

  it('stops a holder that cannot renew, before the lease runs out', async () => {
    const { proxy, hold } = await leased();
    const { result } = await hold();
    const refusals = proxy.on('PutObject', { error: 'AccessDenied' });
    moveClock(20_000);
    await refusals.fired;
    moveClock(56_000);
    expect((await result).error).toMatchObject({
      code: 'LockLost',
      message: expect.stringContaining('renewed in time'),
    });
  });
});
