import { isFolderKey } from '../../common/keys.js';
import { printable } from '../../common/printable.js';
import type { Action, Failure, Item } from '../../work/events.js';

const WOULD: Partial<Record<Action, string>> = { copied: 'would copy', moved: 'would move', deleted: 'would delete' };
const TIME_WIDTH = 19;
const SIZE_WIDTH = 10;
const CLASS_WIDTH = 19;
const ETAG_WIDTH = 38;

/** As `aws s3 ls` prints it, in local time. */
export function listingLine(item: Item, longFormat: boolean): string {
  const isFolder = item.modified === undefined && isFolderKey(item.key);
  const time = localTime(item.modified).padEnd(TIME_WIDTH);
  const size = (isFolder ? 'PRE' : String(item.size ?? '')).padStart(SIZE_WIDTH);
  const detail = (text: string | undefined, width: number): string =>
    printable(text ?? (isFolder ? '' : '-')).padEnd(width);
  const details = longFormat ? `${detail(item.storageClass, CLASS_WIDTH)} ${detail(item.etag, ETAG_WIDTH)} ` : '';
  return `${time} ${size} ${details}${printable(item.key)}`;
}

function localTime(iso: string | undefined): string {
  const time = new Date(iso ?? Number.NaN);
  if (Number.isNaN(time.getTime())) return '';
  const two = (value: number): string => String(value).padStart(2, '0');
  const day = `${time.getFullYear()}-${two(time.getMonth() + 1)}-${two(time.getDate())}`;
  return `${day} ${two(time.getHours())}:${two(time.getMinutes())}:${two(time.getSeconds())}`;
}

export function differenceLine(item: Item): string {
  return `${item.action}: ${subjectOf(item)}${reasonOf(item)}`;
}

/** Nothing for an object that the real run would leave alone. */
export function dryRunLine(item: Item): string | undefined {
  const would = WOULD[item.action];
  return would && `${would}: ${subjectOf(item)}${reasonOf(item)}`;
}

export function failureLine(failure: Failure | undefined, item?: Item): string {
  const side = failure?.side && ` at the ${failure.side === 'dest' ? 'destination' : 'source'}`;
  const message = printable((failure?.message ?? item?.reason ?? 'no reason was given').replace(/\s*\n\s*/g, ' '));
  const subject = item && subjectOf(item);
  return subject ? `failed${side ?? ''}: ${subject}: ${message}` : `error${side ?? ''}: ${message}`;
}

function subjectOf({ key, destination }: Item): string {
  return printable(destination === undefined ? key : `${key} -> ${destination}`);
}

function reasonOf({ reason }: Item): string {
  return reason ? ` (${printable(reason)})` : '';
}
