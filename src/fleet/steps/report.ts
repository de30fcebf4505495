import { Readable } from 'node:stream';
import { CrossbucketError, messageOf } from '../../common/errors.js';
import { disk, isUrl, type S3Location, type StoredLocation, s3 } from '../../storage/location.js';
import { countItem, sumOf } from '../../work/counts.js';
import type { Item, Summary } from '../../work/events.js';
import type { End } from '../../work/jobs/context.js';
import { commandOf, formatFor } from '../../work/report/formats.js';
import { copy } from '../../work/verbs.js';
import { type Access, withContext } from './access.js';
import type { Board } from './board.js';
import { hasFailed, type ShardRecord } from './record.js';
import { mergedRows } from './rows.js';

const TROUBLE = ['failed', 'different', 'missing', 'extra'];

interface Ending {
  board: Board;
  records: readonly ShardRecord[];
  summary: Summary;
}

/** Writes one row per object, in key order, as a single run would. Returns the summary with the counts of those rows. */
export async function writeReport(
  report: string,
  access: Access,
  { board, records, summary }: Ending,
  signal?: AbortSignal,
): Promise<Summary> {
  const format = formatFor(report, commandOf(access.command, access.options.versions));
  const counts = sumOf([Object.fromEntries(Object.keys(sumOf([summary])).map((name) => [name, 0]))]);
  async function* lines(): AsyncGenerator<string> {
    yield format.header;
    for (const record of records) {
      for await (const rows of rowsOf(board, record)) {
        for (const row of rows) countItem(counts, row);
        yield rows.map(format.row).join('');
      }
    }
    yield format.footer({ ...summary, ...counts });
  }
  try {
    const place = isUrl(report) ? await reachedBeside(report, access) : disk(report);
    await copy(Readable.from(lines()), place, { signal }).run();
  } catch (cause) {
    throw new CrossbucketError('ReportNotWritten', `cannot write the report ${report}: ${messageOf(cause)}`, { cause });
  }
  return { ...summary, ...counts };
}

/** Keys whose delete was withheld are named as `extra`. */
async function* rowsOf(board: Board, record: ShardRecord): AsyncGenerator<Item[]> {
  const { rows, extras, steps } = record;
  const withheld = steps.delete ? [] : extras;
  // Trouble that a later turn did not meet again has gone with its object.
  const isPast = ({ action }: Item): boolean =>
    TROUBLE.includes(action) && !(action === 'extra' && withheld.length > 0);
  for await (const page of mergedRows(board, [...withheld, ...rows])) {
    yield hasFailed(record) ? page : page.filter((row) => !isPast(row));
  }
}

/** By the rule for `--state`: a URL without a profile is reached as one of the sides is. */
function reachedBeside(report: string, access: Access): Promise<S3Location> {
  const { source, destination } = access;
  return withContext(access, async (context) => {
    const ends: End[] = [];
    if (isOnS3(destination)) ends.push(await context.open(destination, 'dest', true));
    if (isOnS3(source)) ends.push(await context.open(source, 'source', true));
    return s3(report, (await context.openBeside(report, ends, false)).settings);
  });
}

function isOnS3(location: StoredLocation | undefined): location is string | S3Location {
  return typeof location === 'string' ? isUrl(location) : location !== undefined && 'url' in location;
}
