import { setTimeout as sleep } from 'node:timers/promises';
import { blame } from '../../common/errors.js';
import { sumOf } from '../../work/counts.js';
import type { Summary } from '../../work/events.js';
import type { CopyOptions } from '../../work/options/types.js';
import { failureOf } from '../../work/work-error.js';
import type { Connection } from '../queue/connection.js';
import { requeue } from '../queue/jobs.js';
import { boardOf } from '../queue/redis-board.js';
import { hasPendingShards, isPending, shardsIn, snapshot } from '../queue/snapshot.js';
import type { ShardJob, ShardProgress } from '../queue/stored.js';
import { readRecords } from '../steps/record.js';
import { writeReport } from '../steps/report.js';
import { review } from '../steps/review.js';
import type { SteppedJob } from '../steps/shard.js';
import { abortUnfinished } from '../steps/shared-object.js';
import type { Lease } from './lease.js';
import { withOwnFlags } from './own-flags.js';
import { HEARTBEAT_MS, workerName } from './shard-run.js';

interface Reviewer {
  /** The worker's own flags. */
  options: CopyOptions;
  stop: AbortSignal;
  warn(text: string): void;
}

/** Once no shard of the job waits or runs, queues its next step or ends it. Nothing unless it has ended. */
export async function runReview(
  connection: Connection,
  entry: ShardJob,
  lease: Lease,
  reviewer: Reviewer,
): Promise<Summary | undefined> {
  if (await hasPendingShards(connection, entry)) return undefined;
  const ending = new AbortController();
  const beating = keep(lease, ending.signal).catch(() => {});
  try {
    return await conclude(connection, entry, lease, {
      ...reviewer,
      stop: AbortSignal.any([reviewer.stop, lease.lost]),
    });
  } finally {
    ending.abort();
    await beating;
  }
}

export function progressOf({ error, ...summary }: Summary): ShardProgress {
  const figures = { objectsDone: 0, objectsTotal: 0, bytesDone: 0, bytesTotal: 0, bytesPerSecond: 0, failed: 0 };
  // Shards that failed say why themselves.
  const failures = error && error.code !== 'ShardsFailed' ? [{ error }] : [];
  return { worker: workerName(), ...figures, failures, counts: sumOf([summary]), seconds: summary.seconds };
}

async function conclude(
  connection: Connection,
  { data, timestamp }: ShardJob,
  lease: Lease,
  { options, stop, warn }: Reviewer,
): Promise<Summary | undefined> {
  const job = data.job as SteppedJob;
  const board = boardOf(connection, data.cutId, (command) => lease.hold(command));
  const shards = shardsIn((await snapshot(connection)).flat()).filter(({ cutId }) => cutId === data.cutId);
  if (shards.some(isPending)) return undefined;
  const records = await readRecords(board);
  const failed = shards.filter(({ state }) => state === 'failed').map(({ number }) => number);
  const verdict = await review(board, job, records, failed);
  if ('step' in verdict) {
    const wanted = new Set(verdict.shards);
    const due = shards.filter(({ number }) => wanted.has(number));
    if (due.length === wanted.size) return void (await requeue(connection, due, verdict.step));
    const error = { code: 'ShardsMissing', message: 'some shards were removed from the queue. Enqueue the job again.' };
    return { status: 'failed', ...sumOf(records.map(({ counts }) => counts)), seconds: 0, error };
  }
  const summary = { ...verdict.summary, seconds: (Date.now() - timestamp) / 1000 };
  const access = withOwnFlags(job, options);
  await abortUnfinished(access, records, warn);
  if (!job.report) return summary;
  try {
    return await writeReport(job.report, access, { board, records, summary }, stop);
  } catch (error) {
    return stop.aborted ? undefined : { ...summary, status: 'failed', error: failureOf(blame(error)) };
  }
}

async function keep(lease: Lease, signal: AbortSignal): Promise<void> {
  for (;;) {
    await lease.hold(async () => {});
    await sleep(HEARTBEAT_MS, undefined, { signal });
  }
}
