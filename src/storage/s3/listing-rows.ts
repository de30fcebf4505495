import type { ObjectInfo } from '../storage.js';
import { wholeSeconds } from './object-headers.js';

const QUOTE = '(?:&quot;|&#34;|")';
const OTHER = '(?:<(?:Checksum[A-Za-z]+|Type)>\\w*</[A-Za-z]+>)*';
const ROW =
  `<Contents><Key>([^<&]+)</Key><LastModified>([^<&]+)</LastModified><ETag>${QUOTE}([\\w-]+)${QUOTE}</ETag>${OTHER}` +
  `<Size>(\\d{1,15})</Size>(?:<StorageClass>(\\w+)</StorageClass>)?${OTHER}</Contents>`;

/**
 * Takes the objects out of a listing whose rows all have the usual shape, at a third of a parser's cost.
 * Their keys are still encoded. `rest` is for the parser: the whole text, if any row is of another shape.
 */
export function takeUsualRows(text: string): { objects: ObjectInfo[]; rest: string } {
  const start = text.indexOf('<Contents>');
  const row = new RegExp(ROW, 'y');
  const objects: ObjectInfo[] = [];
  let [end, date, modified] = [start, '', 0];
  row.lastIndex = Math.max(0, start);
  for (let match = row.exec(text); match; match = row.exec(text)) {
    if (match[2] !== date) [date, modified] = [match[2] as string, wholeSeconds(match[2])];
    const etag = detached(match[3] as string);
    const storageClass = match[5] && detached(match[5]);
    objects.push({ key: match[1] as string, size: Number(match[4]), modified, version: etag, etag, storageClass });
    end = row.lastIndex;
  }
  const rest = text.slice(0, start) + text.slice(end);
  return objects.length > 0 && !/<Contents|<!/.test(rest) ? { objects, rest } : { objects: [], rest: text };
}

/** A piece of a string keeps all of it alive, so one remembered key would hold on to its whole page. */
export function detached(text: string): string {
  return ` ${text}`.slice(1);
}
