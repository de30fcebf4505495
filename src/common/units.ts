import { usageError } from './errors.js';

export const KiB: number = 2 ** 10;
export const MiB: number = 2 ** 20;
export const GiB: number = 2 ** 30;

const SIZE = /^(\d+(?:\.\d+)?|\.\d+)\s*(?:([kmgtp])i?)?(?:b|bytes?)?$/;
const DURATION_TERM = /(\d+(?:\.\d+)?|\.\d+)\s*([a-z]*)\s*/gy;
const DURATION_UNITS: readonly [RegExp, number][] = [
  [/^(ms|millis(econds?)?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
  [/^(y|years?)$/, 31_536_000_000],
];

/** Bytes. Every unit is binary, as in `aws s3`: 64M, 64MB and 64MiB are the same. */
export function parseSize(value: number | string, option: string): number {
  const [, amount, unit] = SIZE.exec(String(value).trim().toLowerCase()) ?? [];
  const bytes = Math.round(Number(amount) * 1024 ** (unit ? 'kmgtp'.indexOf(unit) + 1 : 0));
  if (Number.isSafeInteger(bytes)) return bytes;
  throw usageError(`${option}: "${value}" is not a size`, 'Write it like 512K, 64M or 1.5GiB.');
}

/** Bytes per second: a size, with or without `/s`. */
export function parseRate(value: number | string, option: string): number {
  return parseSize(typeof value === 'string' ? value.replace(/\s*\/\s*s(ec)?\s*$/i, '') : value, option);
}

/** Milliseconds. A number is milliseconds already; text without a unit is seconds. */
export function parseDuration(value: number | string, option: string): number {
  const milliseconds = typeof value === 'number' ? value : sumOfTerms(String(value).trim().toLowerCase());
  if (Number.isFinite(milliseconds) && milliseconds >= 0) return milliseconds;
  throw usageError(`${option}: "${value}" is not a duration`, 'Write it like 90s, 50m, 1h30m or 7d.');
}

function sumOfTerms(text: string): number {
  const terms = [...text.matchAll(DURATION_TERM)];
  if (terms.length === 0 || terms.map(([term]) => term).join('') !== text) return Number.NaN;
  const bareUnit = terms.length === 1 ? 's' : '';
  const scale = (unit: string): number => DURATION_UNITS.find(([name]) => name.test(unit))?.[1] ?? Number.NaN;
  return terms.reduce((sum, [, amount, unit]) => sum + Number(amount) * scale(unit || bareUnit), 0);
}
