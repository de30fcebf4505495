import { usageError } from '../../common/errors.js';
import { md5Of } from '../../common/etag.js';
import { canonical } from '../../transfer/resume/sealed.js';
import type { Shard } from '../split/index.js';
import type { PortableJob } from '../split/portable-job.js';
import type { Connection } from './connection.js';
import { type Cut, isPending, isWhole, type QueuedShard, snapshot } from './snapshot.js';
import { inStartOrder } from './start-order.js';
import { STORED_VERSION } from './stored.js';

/** For a shard that stops as a whole, which may be the fault of one worker. */
const ATTEMPTS = 3;
const ADD_AT_ONCE = 200;

export interface Enqueued {
  /** `unchanged` while it is still queued; `requeued` if its old shards run again, as they hold open uploads. */
  action: 'queued' | 'unchanged' | 'requeued';
  shards: readonly Shard[];
}

export function idOf(value: object): string {
  return md5Of(canonical(value)).slice(0, 12);
}

/** A job that has ended runs again, so that what is new is copied. `cut` is called only if new shards are needed. */
export async function enqueue(
  connection: Connection,
  job: PortableJob,
  cut: () => Promise<Shard[]>,
): Promise<Enqueued> {
  const jobId = idOf(job);
  const earlier = await goOnWith(connection, await cutsOf(connection, jobId));
  if (earlier) return earlier;
  const shards = await cut();
  // Listing may have taken hours, in which someone else may have enqueued it.
  const cuts = await cutsOf(connection, jobId);
  const meanwhile = await goOnWith(connection, cuts);
  if (meanwhile) return meanwhile;

  for (const { id } of cuts.flat()) await connection.queue.remove(id);
  // With the ranges in the ids, two enqueues at once either agree or each add a whole set: never a mix with gaps.
  const cutId = idOf([jobId, shards]);
  const entries = inStartOrder(shards).map(({ shard, number }) => ({
    name: 'shard',
    data: { version: STORED_VERSION, jobId, cutId, number, of: shards.length, ...shard },
    opts: { jobId: `${cutId}-${number}`, attempts: ATTEMPTS, stackTraceLimit: 0 },
  }));
  while (entries.length > 0) await connection.queue.addBulk(entries.splice(0, ADD_AT_ONCE));
  return { action: 'queued', shards };
}

/** Returns how many shards wait again. */
export async function retryFailed(connection: Connection): Promise<number> {
  const failed = (await snapshot(connection)).flat().filter(({ state }) => state === 'failed');
  await requeue(connection, failed);
  return failed.length;
}

/** Returns the shards that went. */
export async function removeJob(connection: Connection, jobId: string): Promise<QueuedShard[]> {
  const shards = (await cutsOf(connection, jobId.trim().toLowerCase())).flat();
  if (shards.length === 0) throw usageError('the queue has no job of that id', 'crossbucket status shows the ids.');
  const busy = (): Error =>
    usageError(
      'a worker holds a shard of this job',
      'Pause the queue with --pause, wait a few seconds, and try again.',
    );
  if (shards.some(({ state }) => state === 'running') && !(await connection.queue.isPaused())) throw busy();
  let left = 0;
  for (const { id } of shards) {
    const removed = await connection.queue.remove(id);
    if (removed === 0) left++;
  }
  if (left > 0) throw busy();
  return shards;
}

async function cutsOf(connection: Connection, jobId: string): Promise<Cut[]> {
  return (await snapshot(connection)).filter(([shard]) => shard.jobId === jobId);
}

async function goOnWith(connection: Connection, cuts: Cut[]): Promise<Enqueued | undefined> {
  const queued = cuts.find((cut) => isWhole(cut) && cut.some(isPending));
  if (queued) return { action: 'unchanged', shards: queued };
  const holdsUploads = ({ state, hasJournal }: QueuedShard): boolean => state === 'failed' && hasJournal;
  const unfinished = cuts.find((cut) => isWhole(cut) && cut.some(holdsUploads));
  if (!unfinished) return undefined;
  await requeue(connection, unfinished);
  return { action: 'requeued', shards: unfinished };
}

async function requeue({ queue }: Connection, ended: readonly QueuedShard[]): Promise<void> {
  for (const { id, state } of ended) {
    const job = await queue.getJob(id);
    await job?.updateProgress(0);
    await job?.retry(state === 'done' ? 'completed' : 'failed', { resetAttemptsMade: true });
  }
}
