import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Worker } from 'bullmq';
import { CrossbucketError, codeOf, ignoring } from '../../common/errors.js';
import type { Counts } from '../../work/counts.js';
import type { Summary } from '../../work/events.js';
import type { CopyOptions } from '../../work/options/types.js';
import type { Connection } from '../queue/connection.js';
import { boardOf } from '../queue/redis-board.js';
import { countPending, isReview } from '../queue/snapshot.js';
import { readShard, type ShardData, type ShardJob } from '../queue/stored.js';
import { differencesIn } from '../steps/counts.js';
import { isStepped, type Step } from '../steps/shard.js';
import { Turn } from '../steps/turn.js';
import { Lease } from './lease.js';
import { progressOf, runReview } from './review-run.js';
import { type ShardListener, ShardRun } from './shard-run.js';

/** A dead worker's shard passes on after about this long. */
const LEASE_MS = 15_000;
const STALLED_CHECK_MS = 1000;
/** Machines may come and go often, but a shard that kills every worker must end. */
const MAX_TAKEOVERS = 20;
const POLL_MS = 250;
const REVIEW_GAP_MS = 250;
/** These come from how this machine is set up, so it would fail every shard that it took. */
const UNFIT =
  /^(InvalidUsage|EmptySource|NoSuchFolder|NoCredentials|AssumeRoleFailed|InvalidAccessKeyId|SignatureDoesNotMatch|(Expired|Invalid)Token|RequestTimeTooSkewed)$/;

interface WorkerSettings {
  /** The worker's own flags. */
  options: CopyOptions;
  /** Leave once no shard waits or runs, here or elsewhere. */
  untilDone: boolean;
  /** Hands the shard back, and leaves. */
  stop: AbortSignal;
  leaseMs?: number;
}

export interface WorkerListener extends ShardListener {
  shard(shard: ShardData, summary: Summary): void;
  /** This worker has ended a job of version 2. The summary is that of all its shards. */
  ended?(job: ShardData, summary: Summary): void;
}

/** Takes one shard at a time, as one shard is enough to fill the link. It outlasts an outage of Redis. */
export async function work(connection: Connection, settings: WorkerSettings, listener: WorkerListener): Promise<void> {
  const { untilDone, stop, leaseMs = LEASE_MS } = settings;
  const limits = { lockDuration: leaseMs, stalledInterval: STALLED_CHECK_MS, maxStalledCount: MAX_TAKEOVERS };
  const worker: Worker = connection.worker(limits);
  let isInOutage = false;
  try {
    await worker.waitUntilReady();
    await worker.startStalledCheckTimer();
    while (!stop.aborted) {
      const token = randomUUID();
      let job: ShardJob | undefined;
      try {
        job = await worker.getNextJob(token, { block: false });
        if (!job && untilDone && (await countPending(connection)) === 0) return;
        isInOutage = false;
      } catch (error) {
        if (!isInOutage) listener.message({ level: 'warning', text: `${connection.explain(error).message}. Waiting.` });
        isInOutage = true;
      }
      if (job) await take(connection, job, new Lease(job, token, leaseMs), settings, listener);
      else await sleep(POLL_MS);
    }
  } finally {
    await worker.close(true);
  }
}

/** Moves an entry on, and lets go of its lock. */
type Release = (move: (token: string) => Promise<unknown>) => Promise<unknown>;

interface Taken {
  connection: Connection;
  job: ShardJob;
  lease: Lease;
  release: Release;
}

async function take(
  connection: Connection,
  job: ShardJob,
  lease: Lease,
  settings: WorkerSettings,
  listener: WorkerListener,
): Promise<void> {
  const release: Release = (move) =>
    lease
      .hold(move)
      .catch(ignoring('LeaseLost'))
      .then(() => {
        const text = `the lock of ${job.id} is lost, so the shard is left to the next worker.`;
        if (lease.lost.aborted) listener.message({ level: 'warning', text });
        lease.end();
      });
  try {
    readShard(job);
  } catch (error) {
    await release((token) => job.moveToWait(token));
    throw error;
  }
  if (job.deferredFailure) {
    const reason = `its worker was lost more than ${MAX_TAKEOVERS} times. Check the workers' memory and their connection to Redis.`;
    await release((token) => job.moveToFailed(new connection.bullmq.UnrecoverableError(reason), token, false));
    return;
  }
  await (isReview(job.data) ? takeReview : takeShard)({ connection, job, lease, release }, settings, listener);
}

async function takeShard(
  { connection, job, lease, release }: Taken,
  { options, stop }: WorkerSettings,
  listener: WorkerListener,
): Promise<void> {
  const { job: shard, cutId, step } = job.data;
  let turn: Turn | undefined;
  if (isStepped(shard)) {
    const board = boardOf(connection, cutId, (command) => lease.hold(command));
    try {
      turn = await Turn.open(board, shard, step as Step);
    } catch (error) {
      await release((token) => job.moveToWait(token));
      if (codeOf(error) === 'LeaseLost') return;
      throw error;
    }
    if (!turn) return void (await release((token) => job.moveToCompleted('done', token, false)));
  }

  const run = new ShardRun(connection, job, lease, options, listener, turn);
  const summary = await run.run(stop);
  const { status, error } = summary;
  await release(async (token) => {
    await job.updateProgress(run.progress());
    if (status === 'done') return job.moveToCompleted('done', token, false);
    if (status === 'suspended') return job.moveToWait(token);
    // Single objects have had their retries already.
    const reason = error ? new Error(error.message) : finalError(connection, turn?.counts ?? summary);
    return job.moveToFailed(reason, token, false);
  });
  listener.shard(job.data, summary);
  if (error && UNFIT.test(error.code)) {
    throw new CrossbucketError(error.code, 'this worker stops, as it would fail every shard of that job', {
      cure: `Fix its configuration, or remove the job with "crossbucket status --remove ${job.data.jobId}".`,
    });
  }
}

async function takeReview(
  { connection, job, lease, release }: Taken,
  { options, stop }: WorkerSettings,
  listener: WorkerListener,
): Promise<void> {
  const warn = (text: string): void => listener.message({ level: 'warning', text });
  let summary: Summary | undefined;
  try {
    summary = await runReview(connection, job, lease, { options, stop, warn });
  } catch (error) {
    if (error instanceof CrossbucketError && error.code !== 'LeaseLost') {
      await release((token) => job.moveToFailed(error, token, false));
      return;
    }
    // Whatever Redis has done of it, the next review goes on from there.
    warn(`${connection.explain(error).message}. Waiting.`);
  }
  const ended = summary;
  await release(async (token) => {
    if (!ended) return job.moveToDelayed(Date.now() + REVIEW_GAP_MS, token);
    await job.updateProgress(progressOf(ended));
    if (ended.status === 'done') return job.moveToCompleted('done', token, false);
    return job.moveToFailed(finalError(connection, ended), token, false);
  });
  if (ended) listener.ended?.(job.data, ended);
}

function finalError({ bullmq }: Connection, counts: Counts & Pick<Summary, 'error'>): Error {
  const { failed, error } = counts;
  const reason = failed > 0 ? `${failed} objects failed` : `${differencesIn(counts)} objects differ`;
  return new bullmq.UnrecoverableError(error?.message ?? reason);
}
