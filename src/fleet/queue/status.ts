import { type Counts, sumOf } from '../../work/counts.js';
import { isHelper } from '../steps/shard.js';
import { type Cut, isPending, isReview, isWhole, type QueuedShard, type ShardState, shardsIn } from './snapshot.js';
import type { ShardCounts, ShardFailure } from './stored.js';

const UNFINISHED = { code: 'Unfinished', message: 'the job has not finished. --retry-failed resumes it.' };

type FleetStatus = ShardState | 'paused';

/** Jobs of version 2 have the counts of a summary too. */
interface Totals extends ShardCounts, Partial<Omit<Counts, 'failed'>> {
  status: FleetStatus;
  shards: Record<ShardState | 'total', number>;
}

/** Joins the progress of shards. Work is `done` only when every shard that was cut is there and done. */
export function totalsOf(cuts: readonly Cut[], isPaused: boolean): Totals {
  const shards = { total: cuts.reduce((sum, [{ of }]) => sum + of, 0), waiting: 0, running: 0, done: 0, failed: 0 };
  const sums = { objectsDone: 0, objectsTotal: 0, bytesDone: 0, bytesTotal: 0, bytesPerSecond: 0, failed: 0 };
  let owner: QueuedShard | undefined;
  for (const shard of shardsIn(cuts.flat())) {
    const { state, planned, progress, job } = shard;
    if (!isHelper(job)) owner = shard;
    // Once it runs again, the owner of a shared object counts its helpers' parts.
    const isCountedByOwner = isHelper(job) && owner?.step !== 'ranges';
    // The plan stands in for what a worker has not listed yet.
    const expected = state === 'done' ? { objects: 0, bytes: 0 } : planned;
    shards[state]++;
    sums.objectsTotal += Math.max(expected.objects, progress?.objectsTotal ?? 0);
    sums.bytesTotal += Math.max(expected.bytes, progress?.bytesTotal ?? 0);
    sums.objectsDone += progress?.objectsDone ?? 0;
    sums.bytesDone += isCountedByOwner ? 0 : (progress?.bytesDone ?? 0);
    sums.bytesPerSecond += state === 'running' ? (progress?.bytesPerSecond ?? 0) : 0;
    sums.failed += progress?.failed ?? 0;
  }
  const counts = cuts.flatMap(countsOf);
  return { status: statusOf(cuts, isPaused), shards, ...(counts.length > 0 && sumOf(counts)), ...sums };
}

/** Those of the review are exact. */
function countsOf(cut: Cut): Counts[] {
  const final = cut.find(isReview)?.progress?.counts;
  return final ? [final] : cut.flatMap(({ progress }) => progress?.counts ?? []);
}

function statusOf(cuts: readonly Cut[], isPaused: boolean): FleetStatus {
  const entries = cuts.flat();
  if (!entries.some(isPending)) {
    return cuts.every(isWhole) && entries.every(({ state }) => state === 'done') ? 'done' : 'failed';
  }
  if (isPaused) return 'paused';
  return entries.some(({ state }) => state === 'running') ? 'running' : 'waiting';
}

export function failuresOf(cut: Cut): (ShardFailure & { shard?: number })[] {
  const failures = cut.flatMap((shard) =>
    ownFailures(shard).map((failure) => ({ shard: shard.number || undefined, ...failure })),
  );
  // A shard may have been retried just as the review ended.
  const isUnexplained = failures.length === 0 && statusOf([cut], false) === 'failed';
  if (isWhole(cut)) return isUnexplained ? [{ error: UNFINISHED }] : failures;
  const [found, { of }] = [shardsIn(cut).length, cut[0]];
  const lack = found < of ? `only ${found} of the job's ${of} shards are` : 'not all of the job is';
  const message = `${lack} in the queue. Enqueue it again.`;
  return [{ error: { code: 'ShardsMissing', message } }, ...failures];
}

function ownFailures(shard: QueuedShard): ShardFailure[] {
  const { state, progress, failedReason } = shard;
  if (state === 'done') return [];
  if (isReview(shard) && progress) return progress.failures;
  if (progress?.failures.length || state !== 'failed') return progress?.failures ?? [];
  return [{ error: { code: 'ShardFailed', message: failedReason ?? 'no reason was given' } }];
}
