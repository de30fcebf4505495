import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { removeJob, retryFailed } from '../../../src/fleet/queue/jobs.js';
import {
  comparable,
  createBucket,
  objectsNamed,
  readFolder,
  startFaultProxy,
  tempFolder,
  useEnv,
} from '../../support/index.js';
import { rowsIn, startFleet } from '../kit.js';

const FILES = objectsNamed([...'bdfhjl']);

export function syncing() {
  it('syncs and verifies with two workers, and merges their rows into one report', async () => {
    const [fleet, source, logs] = [await startFleet(), await createBucket('alice', FILES), await createBucket('bob')];
    const dest = await createBucket('bob', { a: 'extra', b: FILES.b, d: 'stale', z: 'extra' });
    const sides = [source.url(), dest.url(), '--shards', '3'];
    const report = `s3://${logs.name}/verify.csv`;
    await fleet.run(['enqueue', ...sides, '--command', 'verify', '--report', report]);
    const ends = await Promise.all([1, 2].map(() => fleet.run(['worker', '--until-done', '--json'])));
    const counts = { same: 1, different: 1, missing: 4, extra: 2 };
    expect(ends.map(({ code }) => code)).toEqual([1, 1]);
    expect(ends.flatMap(({ events }) => events).filter(({ event }) => event === 'job')).toMatchObject([counts]);

    const copy = join(tempFolder(), 'fetched.csv');
    const status = await fleet.run(['status', '--report', copy]);
    expect(status).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('1 same, 1 different, 4 missing, 2 extra'),
    });
    expect(status.stdout).toContain('missing: f: only the source has it');
    const text = readFileSync(copy, 'utf8');
    expect(await logs.contents()).toEqual({ 'verify.csv': comparable(text) });
    expect(text.split('\n').map((line) => line.split(',', 2).join(' '))).toEqual([
      ...['action key', 'extra a', 'same b', 'different d'],
      ...['missing f', 'missing h', 'missing j', 'missing l', 'extra z', ''],
    ]);

    useEnv();
    await fleet.enqueue(source.url(), dest.url(), 3, { command: 'sync', delete: true });
    const worker = fleet.work();
    await worker.done;
    expect(worker.jobs).toMatchObject([{ status: 'done', copied: 5, skipped: 1, deleted: 2 }]);
    expect(await dest.contents()).toEqual(FILES);

    await retryFailed(fleet.connection);
    await fleet.work().done;
    expect(await fleet.totals()).toMatchObject({ status: 'done', same: 6, different: 0, missing: 0, extra: 0 });
  });

  it('names each object once, though its shard was handed back and then failed', async () => {
    const [fleet, via, dest] = [await startFleet(), await startFaultProxy(), await createBucket('bob')];
    const [source, report] = [tempFolder(FILES), join(tempFolder(), 'report.jsonl')];
    await fleet.enqueue(source, dest.url(), 1, { command: 'sync', report, concurrency: 1 });
    const stuck = via.on({ operation: 'PutObject', key: 'f', times: 1 }, { hang: true });
    const denial = via.on({ operation: 'PutObject', key: 'j' }, { error: 'AccessDenied' });
    useEnv({ via });
    const first = fleet.work();
    await stuck.fired;
    first.stop();
    await first.done;
    await fleet.work().done;
    expect(rowsIn(report)).toEqual([...['b', 'd', 'f', 'h'].map((key) => `copied ${key}`), 'failed j', 'copied l']);

    denial.remove();
    await retryFailed(fleet.connection);
    await fleet.work().done;
    expect(rowsIn(report)).toEqual(Object.keys(FILES).map((key) => `copied ${key}`));
    expect(await fleet.totals()).toMatchObject({ status: 'done', copied: 6, skipped: 0, failed: 0 });
    expect(await dest.contents()).toEqual(readFolder(source));
  });

  it('still names an object as mended once its shard has started over', async () => {
    const [fleet, via] = [await startFleet(), await startFaultProxy()];
    const [source, dest] = [await createBucket('alice', FILES), await createBucket('bob', { b: FILES.b })];
    await dest.put('d', FILES.d, { CacheControl: 'no-store' });
    const report = join(tempFolder(), 'report.jsonl');
    await fleet.enqueue(source.url(), dest.url(), 1, { command: 'sync', attributes: true, report });
    const denial = via.on({ operation: 'PutObject', key: 'j' }, { error: 'AccessDenied' });
    useEnv({ via });
    await fleet.work().done;
    expect(rowsIn(report)).toEqual(['skipped b', 'mended d', 'copied f', 'copied h', 'failed j', 'copied l']);

    denial.remove();
    await retryFailed(fleet.connection);
    await fleet.work().done;
    expect(rowsIn(report)).toEqual(['skipped b', 'mended d', ...[...'fhjl'].map((key) => `copied ${key}`)]);
    expect(await fleet.totals()).toMatchObject({ status: 'done', copied: 4, mended: 1, skipped: 1, failed: 0 });
  });

  it('restores a bucket in place as of one moment, and verifies its attributes', async () => {
    const [fleet, bucket] = [await startFleet(), await createBucket('alice')];
    await bucket.enableVersioning();
    await bucket.putAll(FILES);
    await sleep(1100);
    const then = Date.now();
    await sleep(1100);
    await Promise.all([bucket.put('b', 'ruined'), bucket.delete('l'), bucket.put('g', 'new')]);
    const at = `${Date.now() - then}ms`;
    const { shards } = await fleet.enqueue(bucket.url(), bucket.url(), 3, { command: 'sync', delete: true, at });
    const moments = [...new Set(shards.map(({ job }) => job.options.at))];
    expect(moments).toEqual([expect.stringMatching(/^\d{4}-.*Z$/)]);
    const worker = fleet.work();
    await worker.done;
    expect(worker.jobs).toMatchObject([{ status: 'done', copied: 2, deleted: 1, at: moments[0] }]);
    expect(await bucket.contents()).toEqual(FILES);

    await bucket.put('d', FILES.d, { ContentType: 'text/other' });
    await fleet.enqueue(bucket.url(), bucket.url(), 2, { command: 'verify', attributes: true, at: moments[0] });
    const verifier = fleet.work();
    await verifier.done;
    expect(verifier.jobs).toMatchObject([{ status: 'failed', same: 5, different: 1 }]);
  });

  it('fails a job whose report cannot be written, and leaves nothing in Redis once it is removed', async () => {
    const [fleet, parent] = [await startFleet(), tempFolder({ file: 'in the way' })];
    await fleet.enqueue(tempFolder(FILES), tempFolder(), 2, { report: join(parent, 'file/report.csv') });
    const worker = fleet.work();
    await worker.done;
    expect(worker.jobs).toMatchObject([{ status: 'failed', copied: 6, error: { code: 'ReportNotWritten' } }]);
    await removeJob(fleet.connection, (await fleet.shards())[0].jobId);
    expect([await fleet.shards(), await fleet.redis.keys('*board*')]).toEqual([[], []]);
  });
}
