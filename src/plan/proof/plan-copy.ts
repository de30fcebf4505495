import { STAMP_FIELD } from '../../storage/storage.js';
import { ETAG } from './algorithms.js';
import type { Evidence } from './evidence.js';
import { claimsOf, copyKeepsChecksum, type Lessons, takesChecksum } from './lessons.js';
import { type Findings, isWrittenWhole, needsStamp, planUpload, type UploadPlan } from './plan-object.js';
import type { Terms } from './terms.js';

/** What a copy inside the storage does by itself. */
export interface CopyManner {
  doubtfulHeaders?: readonly string[];
}

/** For an object that the storage copies with one call. */
export interface CopyPlan {
  /** It is given its attributes, rather than take its source's as they are. */
  replaces: boolean;
  isStamped: boolean;
  /** Such a copy is known to lose any checksum. */
  dropsChecksum?: boolean;
}

export function planCopy(
  source: Evidence,
  manner: CopyManner,
  changesAttributes: boolean,
  terms: Terms,
  lessons: Lessons,
): CopyPlan {
  if (!source.attributes) return { replaces: false, isStamped: false };
  const differs = changesAttributes || isCopiedAmiss(source, manner);
  const keepsChecksum = copyKeepsChecksum(source, differs, lessons) && !terms.algorithm;
  const kept = claimsOf(source, lessons).filter(
    ({ algorithm, parts }) => !parts && (algorithm === ETAG || keepsChecksum),
  );
  const isStamped = needsStamp(source, kept, terms, lessons);
  const replaces = differs || isStamped;
  return { replaces, isStamped, dropsChecksum: copyKeepsChecksum(source, replaces, lessons) === false };
}

/** Whether a plain copy would pass on a stamp, or might lose a header. */
export function isCopiedAmiss({ attributes }: Evidence, { doubtfulHeaders = [] }: CopyManner): boolean {
  return attributes?.metadata[STAMP_FIELD] !== undefined || doubtfulHeaders.some((name) => attributes?.headers[name]);
}

/** Whether an upload gives the copy its source's checksum. */
export function keepsChecksum({ checksum }: Evidence, { stores }: UploadPlan): boolean {
  return stores?.algorithm === checksum?.algorithm && stores?.isComposite === Boolean(checksum?.parts);
}

/** Whether streaming would keep a checksum that the server's copy loses. */
export function isWorthStreaming(source: Evidence, findings: Findings, terms: Terms, lessons: Lessons): boolean {
  const { checksum } = source;
  if (!checksum || checksum.isAmbiguous || terms.algorithm) return false;
  if (takesChecksum(lessons, checksum.algorithm) === false) return false;
  if (isWrittenWhole(source, 'stream', terms, lessons)) return !checksum.parts;
  return keepsChecksum(source, planUpload(source, findings, 'stream', terms, lessons));
}
