import { isAscii } from 'node:buffer';
import { KiB } from '../../common/units.js';
import type { ObjectInfo } from '../storage.js';
import { wholeSeconds } from './object-headers.js';

const QUOTE = '(?:&quot;|&#34;|")';
const OTHER = '(?:<(?:Checksum[A-Za-z]+|Type)>\\w*</[A-Za-z]+>)*';
const ROW =
  `<Contents><Key>([^<&]+)</Key><LastModified>([^<&]+)</LastModified><ETag>${QUOTE}([\\w-]+)${QUOTE}</ETag>${OTHER}` +
  `<Size>(\\d{1,15})</Size>(?:<StorageClass>(\\w+)</StorageClass>)?${OTHER}</Contents>`;

/** V8 gives a much longer string fresh pages of its own, which costs more than reading it. */
const PIECE_SIZE = 64 * KiB;

/**
 * Takes the objects out of a listing whose rows all have the usual shape, at a third of a parser's cost.
 * Their keys are still encoded. `rest` is for the parser: the whole reply, if any row is of another shape.
 */
export function takeUsualRows(chunks: readonly Buffer[]): { objects: ObjectInfo[]; rest: readonly Buffer[] } {
  const objects: ObjectInfo[] = [];
  if (!chunks.every((chunk) => isAscii(chunk))) return { objects, rest: chunks };
  let head: string | undefined;
  let text = '';
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += PIECE_SIZE) {
      text += chunk.toString('latin1', at, at + PIECE_SIZE);
      const start = head === undefined ? text.indexOf('<Contents>') : 0;
      if (start < 0) continue;
      head ??= text.slice(0, start);
      text = text.slice(readRows(text, start, objects));
    }
  }
  const rest = `${head}${text}`;
  const isAllTaken = objects.length > 0 && !/<Contents|<!/.test(rest);
  return isAllTaken ? { objects, rest: [Buffer.from(rest)] } : { objects: [], rest: chunks };
}

/** Adds the rows that follow one another from `start`, and returns where they end. */
function readRows(text: string, start: number, objects: ObjectInfo[]): number {
  const row = new RegExp(ROW, 'y');
  let end = start;
  let date: string | undefined;
  let modified = 0;
  let storageClass: string | undefined;
  row.lastIndex = start;
  for (let match = row.exec(text); match; match = row.exec(text)) {
    if (match[2] !== date) modified = wholeSeconds(match[2]);
    date = match[2];
    const etag = detached(match[3] as string);
    if (match[5] !== storageClass) storageClass = match[5] && detached(match[5]);
    objects.push({ key: match[1] as string, size: Number(match[4]), modified, version: etag, etag, storageClass });
    end = row.lastIndex;
  }
  return end;
}

/**
 * A piece of a string keeps all of it alive, so one remembered key would hold on to its whole page.
 * Joining makes one flat copy, which is also the quickest kind of string to compare and to collect.
 */
export function detached(text: string): string {
  return [text.charAt(0), text.slice(1)].join('');
}
