import { usageError } from '../../common/errors.js';
import type { Board } from '../../fleet/steps/board.js';
import { readRecords } from '../../fleet/steps/record.js';
import { writeReport } from '../../fleet/steps/report.js';
import { review } from '../../fleet/steps/review.js';
import { STEPPED_VERSION, STEPS, type Step, type SteppedJob } from '../../fleet/steps/shard.js';
import { abortUnfinished } from '../../fleet/steps/shared-object.js';
import { Turn } from '../../fleet/steps/turn.js';
import { sumOf } from '../../work/counts.js';
import type { Summary } from '../../work/events.js';
import type { Invocation, Outcome } from '../invocation.js';
import { jobOf, required } from '../job.js';
import { at, type Fields, isFields, textAt } from '../json.js';
import { assertKnown } from '../next/format.js';
import { HandlerError } from '../results.js';
import { withBoard } from '../stored-board.js';
import type { JobResult } from '../types.js';
import { callOnce, handleDirect } from './direct.js';

const FIELDS = ['execution', 'startedAt', 'step', 'job', 'checkpoint', 'headway'];
const JOB_FIELDS = ['version', 'command', 'source', 'destination', 'options', 'report', 'shard'];

/** The state machine goes on to `step`, or ends with `status`. */
type Review = { step: Step } | (Partial<Summary> & { step: 'end' });

export function isStep(event: Fields): boolean {
  return 'execution' in event && 'step' in event;
}

/** What the state machine sends: a line of `split` at one step or, between two steps, a request to review the job. */
export async function handleStep(invocation: Invocation, event: Fields): Promise<JobResult | Review> {
  assertKnown(event, FIELDS);
  const { step, job } = event;
  const startedAt = textAt(event, 'startedAt');
  const execution = `${textAt(event, 'execution')} ${startedAt}`;
  if (step === 'review') {
    // Shards of version 1 need no state, and leave nothing to review.
    if (invocation.defaults.options?.state === undefined) return { step: 'end', status: 'done' };
    return withBoard(invocation.defaults, execution, (board) => reviewJob(invocation, board, startedAt));
  }
  if (!STEPS.includes(step as Step) || !isFields(job)) throw usageError('the event names no known step, or no shard');
  if (job.version !== STEPPED_VERSION) return step === 'ranges' ? handleDirect(invocation, job) : nothingToDo();
  assertStepped(job);
  return withBoard(invocation.defaults, execution, (board) => takeTurn(invocation, event, board));
}

function assertStepped(job: Fields): void {
  const isPlaced = ['number', 'of'].every((name) => Number.isSafeInteger(at(job, 'shard', name)));
  const isKnown =
    Object.keys(job).every((name) => JOB_FIELDS.includes(name)) &&
    ['copy', 'sync', 'verify'].includes(job.command as string);
  if (!isPlaced || !isKnown || !/^\w+$/.test(textAt(job, 'shard', 'cut') ?? '')) {
    throw usageError('the shard is not as split wrote it', 'Split the job again. Options go under "options".');
  }
}

async function takeTurn(invocation: Invocation, event: Fields, board: Board): Promise<JobResult> {
  const { checkpoint: _checkpoint, headway: _headway, ...base } = event;
  const job = jobOf(event.job as Fields, invocation.defaults);
  // A default that deletes, or limits deletes, counts for the whole job too.
  const { delete: deletes, maxDelete, dryRun } = job.options;
  const given = event.job as SteppedJob;
  const options = { ...given.options, delete: deletes, maxDelete, dryRun } as SteppedJob['options'];
  const turn = await Turn.open(board, { ...given, options }, event.step as Step);
  if (!turn) return nothingToDo();
  const task = turn.jobFor(required(job.source, 'source'), required(job.destination, 'destination'));

  async function settle(outcome: Outcome): Promise<Outcome> {
    const summary = await (turn as Turn).end(outcome.summary);
    const { status, error, failed } = summary;
    if (status !== 'failed') return { ...outcome, summary };
    // Another try would find the same differences. The review fails the job for them.
    if (!error && failed === 0) return { ...outcome, summary: { ...summary, status: 'done' } };
    const { code, message } = outcome.failure ?? {};
    if (code === 'AlreadyRunning' || code === 'InvalidUsage') return outcome;
    // The board has this failure, so the state machine may go on to the review.
    return {
      ...outcome,
      summary,
      failure: { ...outcome.failure, code: 'ShardFailed', message: `${code}: ${message}` },
    };
  }
  return callOnce(invocation, event, { job, task, base, isResumable: true, settle });
}

async function reviewJob(invocation: Invocation, board: Board, startedAt: string | undefined): Promise<Review> {
  const records = await readRecords(board);
  const job = records[0]?.job;
  if (!job) return { step: 'end', status: 'done' };
  const verdict = await review(board, job, records);
  if ('step' in verdict) return { step: verdict.step };
  let summary: Summary = { ...verdict.summary, seconds: (Date.now() - Date.parse(startedAt ?? '')) / 1000 || 0 };
  const access = { ...jobOf({ ...job }, invocation.defaults), command: job.command };
  await abortUnfinished(access, records, (text) => invocation.log({ event: 'message', level: 'warning', text }));
  if (job.report) {
    summary = await writeReport(job.report, access, { board, records, summary }, invocation.timeUp);
  }
  if (summary.status === 'done') return { step: 'end', ...summary };
  const { different, missing, extra } = summary;
  const differences = `the two sides differ: ${different} different, ${missing} missing, ${extra} extra`;
  throw new HandlerError(summary.error ?? { code: 'Different', message: differences }, summary);
}

function nothingToDo(): JobResult {
  return { status: 'done', ...sumOf([]), seconds: 0 };
}
