import { isFolderKey } from '../../common/keys.js';
import { printable } from '../../common/printable.js';
import type { Action, Item } from '../../work/events.js';
import { localTime } from './figures.js';

const WOULD: Partial<Record<Action, string>> = { copied: 'would copy', moved: 'would move', deleted: 'would delete' };
const TIME_WIDTH = 19;
const SIZE_WIDTH = 10;
const CLASS_WIDTH = 19;
const ETAG_WIDTH = 38;
const VERSION_WIDTH = 32;

/** As `aws s3 ls` prints it, in local time. */
export function listingLine(item: Item, longFormat: boolean): string {
  const isFolder = item.modified === undefined && isFolderKey(item.key);
  const time = localTime(item.modified).padEnd(TIME_WIDTH);
  const size = (isFolder ? 'PRE' : item.deleteMarker ? 'DELETED' : String(item.size ?? '')).padStart(SIZE_WIDTH);
  const detail = (text: string | undefined, width: number): string =>
    printable(text ?? (isFolder ? '' : '-')).padEnd(width);
  const details = longFormat ? `${detail(item.storageClass, CLASS_WIDTH)} ${detail(item.etag, ETAG_WIDTH)} ` : '';
  const version =
    item.versionId === undefined
      ? ''
      : `${detail(item.versionId, VERSION_WIDTH)} ${item.latest ? 'latest' : '      '} `;
  return `${time} ${size} ${details}${version}${printable(item.key)}`;
}

export function differenceLine(item: Item): string {
  return `${item.action}: ${subjectOf(item)}${reasonOf(item)}`;
}

/** Nothing for an object that the real run would leave alone. */
export function dryRunLine(item: Item): string | undefined {
  const would = WOULD[item.action];
  return would && `${would}: ${subjectOf(item)}${reasonOf(item)}`;
}

export function subjectOf({ key, versionId, destination }: Item): string {
  const name = versionId === undefined ? key : `${key} (version ${versionId})`;
  return printable(destination === undefined ? name : `${name} -> ${destination}`);
}

function reasonOf({ reason }: Item): string {
  return reason ? ` (${printable(reason)})` : '';
}
