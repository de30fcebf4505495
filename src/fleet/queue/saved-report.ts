import { usageError } from '../../common/errors.js';
import { sumOf } from '../../work/counts.js';
import { readRecords } from '../steps/record.js';
import { writeReport } from '../steps/report.js';
import type { Connection } from './connection.js';
import { boardOf } from './redis-board.js';
import { isPending, isReview, snapshot } from './snapshot.js';
import { failuresOf, totalsOf } from './status.js';

/** Writes the merged report of a job that has ended once more, from this machine. */
export async function saveReport(connection: Connection, path: string, id: string | undefined): Promise<void> {
  const wanted = id?.trim().toLowerCase();
  const cuts = (await snapshot(connection)).filter(([{ job, jobId }]) => job.report && jobId === (wanted ?? jobId));
  const [cut] = cuts;
  if (!cut) {
    const subject = id === undefined ? 'no job in the queue' : 'no job of that id';
    throw usageError(`${subject} was enqueued with --report`, 'Only such a job keeps a row for each object.');
  }
  if (cuts.length > 1 && id === undefined) {
    throw usageError(
      'several jobs have a report',
      `Add --job with one of ${cuts.map(([{ jobId }]) => jobId).join(', ')}.`,
    );
  }
  if (cut.some(isPending)) throw usageError('the job has not ended', 'Ask for its report once it has.');
  const board = boardOf(connection, cut[0].cutId);
  const { status, ...totals } = totalsOf([cut], false);
  const error = failuresOf(cut).find(({ key }) => key === undefined)?.error;
  const summary = {
    status: status === 'done' ? status : 'failed',
    ...sumOf([totals]),
    seconds: cut.find(isReview)?.progress?.seconds ?? 0,
    error,
  } as const;
  await writeReport(path, cut[0].job, { board, records: await readRecords(board), summary });
}
