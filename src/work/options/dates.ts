import { usageError } from '../../common/errors.js';
import { parseDuration } from '../../common/units.js';

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ]|$)/i;
/** Which of day and month comes first is a matter of country, and bare digits would pass for seconds. */
const OTHER_DATE = [
  /^\d{1,4}([-/. ])\d\d?\1\d{1,4}(\D|$)/,
  /^(\d{4}[-/]\d\d?|\d\d?\/\d{1,4})$/,
  /(^|[^a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)/i,
  /^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(T?\d{4,6}Z?)?$/i,
  /^20[1-9]\d$/,
];
const FORM = '2026-01-31 or 2026-01-31T12:00:00Z';
const AGE_OR_DATE = `Write an age like 90m, 36h or 7d, or a date like ${FORM}.`;
const HAS_ZONE = /:\d\d(\.\d+)?\s*(Z|UTC|GMT|[-+]\d)/i;
const MINUTE_MS = 60_000;
/** A time that was read from the server may be ahead of this machine's clock. */
const CLOCK_SLACK_MS = MINUTE_MS;

/** Milliseconds since 1970. */
export function date(value: unknown, flag: string): number {
  const typed = typeof value === 'string' ? value.trim() : value;
  const day = typeof typed === 'string' ? ISO_DATE.exec(typed)?.[1] : undefined;
  const time = day || typed instanceof Date ? new Date(typed as string).getTime() : typed;
  // JavaScript would take the 31st of February for a day in March.
  if (Number.isFinite(time) && (!day || new Date(day).toJSON()?.startsWith(day))) return time as number;
  if (day)
    throw usageError(`${flag}: there is no such day or time as "${typed}"`, `Write year, month and day, like ${FORM}.`);
  throw usageError(`${flag}: "${typed}" is not a date in ISO 8601 form`, `Write the year first, like ${FORM}.`);
}

/** A moment of the past. `age` is set if it moves with the clock. */
export interface Moment {
  time: number;
  age?: number;
}

/** Without a zone it is local time, in which `ls` prints. */
export function moment(value: unknown, flag: string): Moment {
  const typed = typeof value === 'string' ? value.trim() : value;
  if (typeof typed === 'number' || /^[\d.]+$/.test(String(typed))) {
    throw usageError(`${flag}: "${typed}" is neither an age nor a date`, AGE_OR_DATE);
  }
  const read = ageOrDate(typed, flag);
  if (typeof typed === 'string' && !ISO_DATE.test(typed))
    return { time: Math.max(0, Math.round(read)), age: parseDuration(typed, flag) };
  const time = typeof typed === 'string' && !HAS_ZONE.test(typed) ? localTime(typed, flag) : read;
  if (time <= Date.now() + CLOCK_SLACK_MS) return { time };
  throw usageError(
    `${flag}: ${new Date(time).toISOString()} has not come yet`,
    'A time without a zone is local time: add Z for UTC.',
  );
}

/** When the clocks change, an hour is left out or comes twice. */
function localTime(typed: string, flag: string): number {
  const text = typed.length > 'YYYY-MM-DD'.length ? typed.replace(' ', 'T') : `${typed}T00:00`;
  const [time, onTheClock] = [new Date(text).getTime(), new Date(`${text}Z`).getTime()];
  const shown = (at: number): number => at - new Date(at).getTimezoneOffset() * MINUTE_MS;
  if (shown(time) === onTheClock && [30, 60].every((minutes) => shown(time + minutes * MINUTE_MS) !== onTheClock))
    return time;
  throw usageError(
    `${flag}: "${typed}" is not one moment in local time`,
    `Add its zone, like 2026-01-31T12:00:00+01:00.`,
  );
}

export function ageOrDate(value: unknown, flag: string): number {
  const isDate = typeof value === 'string' && [ISO_DATE, ...OTHER_DATE].some((form) => form.test(value.trim()));
  if (isDate || value instanceof Date) return date(value, flag);
  try {
    return Date.now() - parseDuration(value as string, flag);
  } catch {
    throw usageError(`${flag}: "${value}" is neither an age nor a date`, AGE_OR_DATE);
  }
}
