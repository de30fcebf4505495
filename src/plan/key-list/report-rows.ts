import { isTrue } from './columns.js';
import { type ListedKey, listError, type Place, quote } from './listed-key.js';
import { REPORT_VERSION } from './report-format.js';

export interface ReportRow {
  action?: unknown;
  key?: unknown;
  dryRun?: unknown;
  reportVersion?: unknown;
}

const STILL_TO_DO: ReadonlySet<string> = new Set(['failed', 'different', 'missing', 'listed']);
const DONE_UNLESS_DRY: ReadonlySet<string> = new Set(['copied', 'moved', 'deleted']);
const NOTHING_TO_DO: ReadonlySet<string> = new Set(['skipped', 'same', 'extra']);
const CURE = 'Correct or remove that line.';

/** Picks from a report's rows, given in order, the keys that there is still something to do about. */
export function reportPicker(): (row: ReportRow, place: Place) => ListedKey | undefined {
  let previous: string | undefined;
  return (row, place) => {
    if (Number(textOf(row.reportVersion)) > REPORT_VERSION) {
      throw listError(place, 'this report comes from a newer crossbucket', 'Upgrade crossbucket to read it.');
    }
    if (!isStillToDo(row, place)) return undefined;
    const { key } = row;
    if (typeof key !== 'string') throw listError(place, 'the row has no key', CURE);
    // A failure of the run as a whole has no key, and with several destinations a key has a row for each.
    if (key === '' || key === previous) return undefined;
    previous = key;
    return { key };
  };
}

function isStillToDo(row: ReportRow, place: Place): boolean {
  const action = textOf(row.action).trim().toLowerCase();
  if (STILL_TO_DO.has(action)) return true;
  if (DONE_UNLESS_DRY.has(action)) return isTrue(row.dryRun);
  if (NOTHING_TO_DO.has(action)) return false;
  throw listError(place, action ? `${quote(action)} is not an action of a report` : 'the row has no action', CURE);
}

function textOf(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}
