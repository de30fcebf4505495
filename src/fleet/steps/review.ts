import { CrossbucketError, usageError } from '../../common/errors.js';
import { plural } from '../../common/plural.js';
import { sumOf } from '../../work/counts.js';
import type { Failure, Summary } from '../../work/events.js';
import { tooManyError } from '../../work/jobs/deleting/guards.js';
import { readSettings } from '../../work/options/settings.js';
import { failureOf } from '../../work/work-error.js';
import type { Board } from './board.js';
import { differencesIn } from './counts.js';
import { approveDeletes } from './deletes.js';
import { hasFailed, isWanted, type ShardRecord } from './record.js';
import { ownerOf, STEPS, type Step, type SteppedJob } from './shard.js';

export type Verdict = { step: Step; shards: number[] } | { summary: Omit<Summary, 'seconds'> };

/**
 * Between two steps, while no shard runs: says which step comes next, or how the job has ended. The answer follows
 * from the board alone, so it may be asked twice. `givenUp` are shards that the queue will not run again.
 */
export async function review(
  board: Board,
  job: SteppedJob,
  records: readonly ShardRecord[],
  givenUp: readonly number[] = [],
): Promise<Verdict> {
  if (records.some((record) => record.job.shard.cut !== job.shard.cut)) {
    throw usageError('these shards are from more than one split', 'Run the output of each split by itself.');
  }
  const failed = new Set([...givenUp, ...records.filter(hasFailed).map(numberOf)]);
  const byNumber = new Map(records.map((record) => [numberOf(record), record]));
  for (const step of STEPS) {
    const isDue = (record: ShardRecord): boolean =>
      !record.steps[step] && isWanted(step, record, byNumber.get(ownerOf(record.job.shard)));
    const shards = records.filter((record) => isDue(record) && !failed.has(numberOf(record))).map(numberOf);
    if (shards.length === 0) continue;
    if (step === 'delete') {
      const objection = objectionToDeletes(job, records, failed);
      if (objection) return ended(job, records, failed, failureOf(objection));
      await approveDeletes(board, records);
    }
    return { step, shards };
  }
  return ended(job, records, failed, troubleIn(job, records, failed));
}

function objectionToDeletes(
  job: SteppedJob,
  records: readonly ShardRecord[],
  failed: ReadonlySet<number>,
): CrossbucketError | undefined {
  const trouble = troubleIn(job, records, failed);
  if (trouble) return new CrossbucketError('DeletesWithheld', `nothing was deleted, because ${trouble.message}`);
  const { maxDelete = Infinity } = readSettings(job.command, job.options);
  const total = records.reduce((sum, { toDelete = 0 }) => sum + toDelete, 0);
  return total > maxDelete ? tooManyError(total, maxDelete) : undefined;
}

/** Differences are a result, and no trouble. */
function troubleIn(
  { shard: { of } }: SteppedJob,
  records: readonly ShardRecord[],
  failed: ReadonlySet<number>,
): Failure | undefined {
  const known = new Set([...records.map(numberOf), ...failed]).size;
  if (known < of) return { code: 'ShardsMissing', message: `only ${known} of the job's ${of} shards have run` };
  const broken = failed.size - records.filter(onlyDiffers).length;
  if (broken <= 0) return undefined;
  const cause = records.find((record) => record.failure && failed.has(numberOf(record)))?.failure;
  const message = `${plural(broken, 'shard')} failed${cause ? `: ${cause.message}` : ''}`;
  return { ...cause, code: 'ShardsFailed', message };
}

function onlyDiffers({ steps, failure, counts }: ShardRecord): boolean {
  return steps.ranges === 'failed' && !failure && differencesIn(counts) > 0;
}

function ended(
  { options }: SteppedJob,
  records: readonly ShardRecord[],
  failed: ReadonlySet<number>,
  error: Failure | undefined,
): Verdict {
  const status = error || failed.size > 0 ? 'failed' : 'done';
  const about = { ...(options.at && { at: String(options.at) }), ...(options.dryRun && { dryRun: true as const }) };
  const counts = sumOf(records.map((record) => record.counts));
  return { summary: { status, ...counts, ...about, ...(error && { error }) } };
}

function numberOf({ job }: ShardRecord): number {
  return job.shard.number;
}
