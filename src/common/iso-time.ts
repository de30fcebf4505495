const DAY_MS = 86_400_000;
const DATE_LENGTH_FROM_END = -'00:00:00.000Z'.length;
const TWO_DIGITS = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, '0'));

let day = Number.NaN;
let date = '';

/** As `toISOString`, which costs more than all else that a listing does for an object. */
export function isoTime(milliseconds: number): string {
  const whole = Math.trunc(milliseconds);
  const itsDay = Math.floor(whole / DAY_MS);
  if (itsDay !== day) date = new Date(whole).toISOString().slice(0, DATE_LENGTH_FROM_END);
  day = itsDay;
  const ms = whole - day * DAY_MS;
  const clock = `${twoDigits(ms / 3_600_000)}:${twoDigits((ms / 60_000) % 60)}:${twoDigits((ms / 1000) % 60)}`;
  return `${date}${clock}.${twoDigits((ms % 1000) / 10)}${ms % 10}Z`;
}

/** Of the whole part of a number below 100. */
export function twoDigits(value: number): string {
  return TWO_DIGITS[Math.floor(value)] as string;
}
