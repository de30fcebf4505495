import { expect, it } from 'vitest';
import { contentsOf, createBucket, credentialsOf, startFaultProxy, useEnv } from '../../support/index.js';
import { IN_PARTS, largeObject, PART_SIZE, PASSWORD, startFleet } from '../kit.js';

/** A large object whose third part hangs, the first `times` that it is sent. */
async function stuckCopy(others = {}, times = 1) {
  const [fleet, via] = [await startFleet(), await startFaultProxy()];
  const [source, dest] = [await createBucket('alice', others), await createBucket('bob')];
  const large = largeObject();
  await source.put('large', large, { partSize: PART_SIZE });
  const stuck = via.on({ operation: 'UploadPart', partNumber: 3, times }, { hang: true });
  async function expectExactCopy() {
    expect(await dest.contents()).toEqual(contentsOf({ ...others, large }));
    expect(await dest.openUploads()).toEqual([]);
    expect(via.seen('CreateMultipartUpload')).toHaveLength(1);
    expect(via.seen('UploadPart').map(({ partNumber }) => partNumber)).toEqual([1, 2, ...Array(times + 1).fill(3)]);
  }
  return { fleet, via, source, dest, stuck, expectExactCopy };
}

export function handingOver() {
  it('ends in an exact copy when one of three workers is killed in the middle of a large object', async () => {
    const small = Object.fromEntries([...'abcdefuvwxyz'].map((key) => [key, `content of ${key}`]));
    const { fleet, via, source, dest, stuck, expectExactCopy } = await stuckCopy(small);
    const flags = ['--shards', '5', '--route', 'stream', '--concurrency', '1'];
    expect(await fleet.run(['enqueue', source.url(), dest.url(), ...flags])).toMatchObject({ code: 0 });
    const workers = [1, 2, 3].map(() => fleet.start(['worker', '--until-done', '--json'], { via }));

    await stuck.fired;
    const shard = (await fleet.shards()).find(({ hasJournal }) => hasJournal);
    const victim = workers.find(({ child }) => shard.progress.worker.endsWith(`:${child.pid}`));
    await victim.kill('SIGKILL');
    const [{ uploadId }] = await dest.openUploads();
    const stored = await fleet.dump();
    await fleet.expireLock(shard);

    const results = await Promise.all(workers.filter((worker) => worker !== victim).map(({ done }) => done));
    for (const result of results) expect(result).toMatchObject({ code: 0, stderr: '', summary: { status: 'done' } });
    await expectExactCopy();
    expect(await fleet.totals()).toMatchObject({ status: 'done', shards: { done: 5 }, objectsDone: 13, failed: 0 });
    expect((await fleet.shards()).filter(({ hasJournal }) => hasJournal)).toEqual([]);
    expect(stored).toContain(uploadId);
    for (const secret of ['alice', 'bob'].map((name) => credentialsOf(name).secretAccessKey))
      expect(stored).not.toContain(secret);
    for (const secret of [PASSWORD, encodeURIComponent(PASSWORD)]) expect(stored).not.toContain(secret);
  });

  it('hands a shard back with its finished parts on a pause, and on SIGTERM', async () => {
    const { fleet, via, source, dest, stuck, expectExactCopy } = await stuckCopy({}, 2);
    await fleet.enqueue(source.url(), dest.url(), 1, IN_PARTS);
    const worker = fleet.start(['worker'], { via });
    await stuck.fired;

    expect(await fleet.run(['status', '--pause'])).toMatchObject({ code: 0, stdout: expect.stringMatching(/paused/) });
    await expect.poll(fleet.totals).toMatchObject({ status: 'paused', shards: { waiting: 1 } });
    expect(stuck.hits).toBe(1);
    await fleet.run(['status', '--resume']);
    await expect.poll(() => stuck.hits).toBe(2);

    expect(await worker.kill('SIGTERM')).toMatchObject({ code: 143 });
    expect(await fleet.shards()).toMatchObject([{ state: 'waiting', hasJournal: true }]);
    useEnv({ via });
    await fleet.work().done;
    await expectExactCopy();
  });

  it('stops a shard whose lock is lost, and leaves its upload to the next turn', async () => {
    const { fleet, via, source, dest, stuck, expectExactCopy } = await stuckCopy();
    await fleet.enqueue(source.url(), dest.url(), 1, IN_PARTS);
    useEnv({ via });
    const worker = fleet.work();
    await stuck.fired;
    await fleet.expireLock((await fleet.shards())[0]);

    await worker.done;
    expect(worker).toMatchObject({
      turns: ['suspended', 'done'],
      warnings: [expect.stringMatching(/lock .* is lost/)],
    });
    await expectExactCopy();
  });

  it('stops a shard once Redis has been away for as long as the lock lasts, and waits for it', async () => {
    const [fleet, via] = [await startFleet(), await startFaultProxy()];
    const [source, dest] = [await createBucket('alice', { a: 'a' }), await createBucket('bob')];
    await fleet.enqueue(source.url(), dest.url(), 1, { route: 'stream' });
    const stuck = via.on('GetObject', { hang: true });
    useEnv({ via });
    const worker = fleet.work({ leaseMs: 1200 });
    await stuck.fired;
    await fleet.server.stop();

    await expect.poll(() => worker.warnings.at(-1)).toMatch(/cannot use Redis at 127.0.0.1:\d+ .*Waiting/);
    expect(worker.turns.at(-1)).toBe('suspended');
    await expect.poll(() => via.inFlight).toBe(0);
  });
}
