import { type Cut, isWhole, type QueuedShard, type ShardState } from './snapshot.js';
import type { ShardCounts, ShardFailure } from './stored.js';

type FleetStatus = ShardState | 'paused';

interface Totals extends ShardCounts {
  status: FleetStatus;
  shards: Record<ShardState | 'total', number>;
}

/** Joins the progress of shards. Work is `done` only when every shard that was cut is there and done. */
export function totalsOf(cuts: readonly Cut[], isPaused: boolean): Totals {
  const all = cuts.flat();
  const shards = { total: cuts.reduce((sum, [{ of }]) => sum + of, 0), waiting: 0, running: 0, done: 0, failed: 0 };
  const sums = { objectsDone: 0, objectsTotal: 0, bytesDone: 0, bytesTotal: 0, bytesPerSecond: 0, failed: 0 };
  for (const { state, planned, progress } of all) {
    // The plan stands in for what a worker has not listed yet.
    const expected = state === 'done' ? { objects: 0, bytes: 0 } : planned;
    shards[state]++;
    sums.objectsTotal += Math.max(expected.objects, progress?.objectsTotal ?? 0);
    sums.bytesTotal += Math.max(expected.bytes, progress?.bytesTotal ?? 0);
    sums.objectsDone += progress?.objectsDone ?? 0;
    sums.bytesDone += progress?.bytesDone ?? 0;
    sums.bytesPerSecond += state === 'running' ? (progress?.bytesPerSecond ?? 0) : 0;
    sums.failed += progress?.failed ?? 0;
  }
  return { status: statusOf(shards, isPaused), shards, ...sums };
}

function statusOf({ waiting, running, done, total }: Totals['shards'], isPaused: boolean): FleetStatus {
  if (waiting + running === 0) return done === total ? 'done' : 'failed';
  if (isPaused) return 'paused';
  return running > 0 ? 'running' : 'waiting';
}

export function failuresOf(cut: Cut): (ShardFailure & { shard?: number })[] {
  const failures = cut.flatMap((shard) => ownFailures(shard).map((failure) => ({ shard: shard.number, ...failure })));
  if (isWhole(cut)) return failures;
  const message = `only ${cut.length} of the job's ${cut[0].of} shards are in the queue. Enqueue it again.`;
  return [{ error: { code: 'ShardsMissing', message } }, ...failures];
}

function ownFailures({ state, progress, failedReason }: QueuedShard): ShardFailure[] {
  if (state === 'done') return [];
  if (progress?.failures.length || state !== 'failed') return progress?.failures ?? [];
  return [{ error: { code: 'ShardFailed', message: failedReason ?? 'no reason was given' } }];
}
