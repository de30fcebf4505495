import { looksLikeDigest, looksLikeMd5, partCountOf } from '../common/etag.js';
import { MiB } from '../common/units.js';
import type { ObjectDetails, ObjectInfo } from '../storage/storage.js';

/** Reading this much from a local disk costs less than trusting its clock. */
const SMALL_FILE = 32 * MiB;
/** A shorter ETag that is no digest may be a counter, equal for two objects by chance. */
const MIN_TELLING_ETAG = 16;

/**
 * - `quick`: digests where they are cheap, else time.
 * - `digests`: digests at any cost on this machine, else undecided.
 * - `checksum`: digests, else the bytes.
 */
export type Method = 'size' | 'quick' | 'digests' | 'checksum' | 'bytes';

/** What is known of one side. It has `attributes` once its details have been fetched. */
export type Known = ObjectInfo & Partial<ObjectDetails> & { isFile?: boolean };

export interface Verdict {
  same: boolean;
  /** What decided it. A `size` that is the same, or a `time`, proves nothing. */
  by: 'size' | 'etag' | 'checksum' | 'bytes' | 'time';
}

/** `details`: fetch both sides' details. `hash`: hash the file against the other's ETag. `bytes`: read both. */
export type Need = 'details' | 'hash' | 'bytes';

export function isCertain({ same, by }: Verdict): boolean {
  return by !== 'time' && !(same && by === 'size');
}

/** Says whether two objects are the same, or what else it must know. `hashDiffers` follows a `hash` that found no match. */
export function compare(source: Known, dest: Known, method: Method, hashDiffers = false): Verdict | Need {
  if (source.size !== dest.size) return { same: false, by: 'size' };
  if (source.size === 0) return { same: true, by: 'bytes' };
  if (method === 'size') return { same: true, by: 'size' };
  if (method === 'bytes') return 'bytes';
  if (source.etag === dest.etag && isTelling(source.etag)) return { same: true, by: 'etag' };
  const hasFile = source.isFile || dest.isFile;
  const byDigests = (): Verdict | Need | undefined =>
    hasFile ? withFile(source, dest, hashDiffers) : byEtags(source, dest, method);
  const isCostly = hasFile && method === 'quick' && source.size > SMALL_FILE;
  const byContent = isCostly ? undefined : byDigests();
  if (byContent) return byContent;
  if (method === 'checksum') return 'bytes';
  if (method === 'digests') return { same: true, by: 'size' };
  const verdict = byTime(source, dest);
  // Hashing the file spares a download.
  return verdict === 'doubt' ? (byDigests() ?? 'bytes') : verdict;
}

/** For objects whose bytes are not meant to match, so that only time can tell. */
export function compareRecoded(source: Known, dest: Known): Verdict | 'details' {
  const verdict = byTime(source, dest);
  return verdict === 'doubt' ? { same: writtenSecond(source) <= writtenSecond(dest), by: 'time' } : verdict;
}

/** By the times that users see, in whole seconds where one side has no finer. */
export function isNewer(source: Known, dest: Known): boolean | 'details' {
  const involvesFile = source.isFile || dest.isFile;
  if (involvesFile && !(isDetailed(source) && isDetailed(dest))) return 'details';
  const timeOf = (side: Known): number => (involvesFile ? mtimeOf(side) : undefined) ?? side.modified;
  const ours = timeOf(source);
  const theirs = timeOf(dest);
  return ours > theirs && !isSameTime(ours, theirs);
}

function byTime(source: Known, dest: Known): Verdict | 'details' | 'doubt' {
  const sourceWritten = writtenSecond(source);
  const destWritten = writtenSecond(dest);
  if (source.isFile || dest.isFile) {
    if (!isDetailed(source) || !isDetailed(dest)) return 'details';
    // A download is stamped with its source's time, whichever that has.
    const ours = mtimeOf(source) ?? source.modified;
    const theirs = mtimeOf(dest);
    if (theirs !== undefined && !isSameTime(ours, theirs)) return { same: false, by: 'time' };
    // An edit may have put the time back.
    if (theirs !== undefined && sourceWritten > destWritten) return 'doubt';
  }
  return sourceWritten === destWritten ? 'doubt' : { same: sourceWritten < destWritten, by: 'time' };
}

function withFile(source: Known, dest: Known, hashDiffers: boolean): Verdict | Need | undefined {
  const other = source.isFile ? dest : source;
  if (other.isFile) return 'bytes';
  if (!looksLikeDigest(other.etag) || other.opaqueEtag) return undefined;
  if (!hashDiffers) return 'hash';
  if (!isDetailed(other)) return 'details';
  // Our guess of the parts may be what differs.
  return looksLikeMd5(other.etag) ? { same: false, by: 'etag' } : 'bytes';
}

function byEtags(source: Known, dest: Known, method: Method): Verdict | Need | undefined {
  const arePlain = looksLikeMd5(source.etag) && looksLikeMd5(dest.etag);
  const haveEqualCounts = partCountOf(source.etag) !== undefined && partCountOf(source.etag) === partCountOf(dest.etag);
  if ((!arePlain && !haveEqualCounts) || !isTelling(source.etag) || !isTelling(dest.etag)) return undefined;
  if (method === 'quick' && writtenSecond(source) > writtenSecond(dest)) return { same: false, by: 'time' };
  if (!isDetailed(source) || !isDetailed(dest)) return 'details';
  if (source.opaqueEtag || dest.opaqueEtag) return byChecksums(source, dest);
  return arePlain || partCountOf(source.etag) === 1 ? { same: false, by: 'etag' } : 'bytes';
}

function byChecksums({ checksum: ours }: Known, { checksum: theirs }: Known): Verdict | undefined {
  return ours && ours.algorithm === theirs?.algorithm
    ? { same: ours.value === theirs.value, by: 'checksum' }
    : undefined;
}

/** Some servers give one ETag of zeros to every file that they did not write themselves. */
function isTelling(etag = ''): boolean {
  return etag.length >= MIN_TELLING_ETAG && !/^0+(-\d+)?$/.test(etag);
}

function isDetailed({ isFile, attributes }: Known): boolean {
  return isFile === true || attributes !== undefined;
}

function mtimeOf({ isFile, modified, attributes }: Known): number | undefined {
  return isFile ? modified : attributes?.mtime;
}

function writtenSecond({ touched, modified }: Known): number {
  return Math.floor((touched ?? modified) / 1000);
}

/** File systems and tools keep times at different precisions. */
function isSameTime(a: number, b: number): boolean {
  return a % 1000 === 0 || b % 1000 === 0 ? Math.floor(a / 1000) === Math.floor(b / 1000) : Math.abs(a - b) < 1;
}
