import { combines, costOfHashing, ETAG } from './algorithms.js';
import {
  cheapest,
  type Digest,
  digestsOf,
  type Evidence,
  isTelling,
  proofBy,
  stampFor,
  stampOn,
  tellsApart,
} from './evidence.js';
import { MAX_SIZE_TO_HASH } from './plan-object.js';

/** FAT keeps a file's time in steps of this. */
const COARSEST_TIME_MS = 2000;

/**
 * - `size`: sizes alone.
 * - `quick`: digests where they are cheap, else time.
 * - `digests`: digests at any cost on this machine, else unknown.
 * - `checksum`: digests, else the bytes.
 * - `bytes`: the bytes.
 */
export type Method = 'size' | 'quick' | 'digests' | 'checksum' | 'bytes';

export interface Question {
  method: Method;
  /** What was done to the bytes on their way, so that they are not meant to match. */
  recoding?: string;
  /** A download whose time is not its source's has changed. */
  exactTimes?: boolean;
  /** The digests that the file was hashed for, and did not match. */
  missed?: readonly Miss[];
  /** An ETag that has only been listed is unlikely to be a digest. */
  looksFirst?: boolean;
  /** A file is hashed rather than left unknown. */
  needsProof?: boolean;
}

/** It `wasGuessed` if the digest is composite, and the server did not tell the sizes of the parts. */
export type Miss = Digest & { wasGuessed?: boolean };

export interface Verdict {
  /** `unknown`: nothing speaks against their being the same, and nothing proves it. */
  is: 'same' | 'changed' | 'unknown';
  by: 'size' | 'etag' | 'checksum' | 'stamp' | 'bytes' | 'time';
}

/** The cheapest way to find out: look up a side, hash the file to match the other's digest, or read both. */
export type Need = { need: 'source' | 'dest' | 'bytes' } | { need: 'hash'; digest: Digest };

type Answer = Verdict | Need;

const BYTES: Need = { need: 'bytes' };

/** Says whether two objects are the same, or what else it must know. */
export function compare(source: Evidence, dest: Evidence, question: Question): Answer {
  const { method, recoding } = question;
  if (recoding) return compareRecoded(source, dest, question);
  if (source.size !== dest.size) return { is: 'changed', by: 'size' };
  if (source.size === 0) return { is: 'same', by: 'bytes' };
  if (method === 'size') return { is: 'unknown', by: 'size' };
  if (method === 'bytes') return BYTES;
  if (source.etag === dest.etag && isTelling(source.etag)) return { is: 'same', by: 'etag' };
  if (!source.isFile && !dest.isFile) return compareObjects(source, dest, method) ?? lastResort(source, dest, method);

  const byContent = (): Answer | undefined => compareWithFile(source, dest, question);
  const byExactTime =
    question.exactTimes && !source.isFile ? (detailsOf(source, dest) ?? ifTimeDiffers(source, dest)) : undefined;
  if (byExactTime) return byExactTime;
  if (method !== 'quick' || source.size <= MAX_SIZE_TO_HASH) return byContent() ?? lastResort(source, dest, method);
  const sign = detailsOf(source, dest) ?? byStamp(source, dest) ?? byTime(source, dest);
  const isUnknown = 'is' in sign && sign.is === 'unknown';
  // A stamp that names something else outweighs the clocks. Hashing the file spares a download.
  if (sign === BYTES || (isUnknown && stampOn(dest))) return byContent() ?? BYTES;
  return (isUnknown && question.needsProof && byContent()) || sign;
}

/** By the digests at hand. Nothing where no two are of one kind, or a difference may lie in how parts were cut. */
export function compareDigests(one: Evidence, other: Evidence): Verdict | undefined {
  const telling = pairsOf(one, other).find(
    ([ours, theirs]) => ours.value === theirs.value || (isDecisive(ours) && isDecisive(theirs)),
  );
  return telling && { is: telling[0].value === telling[1].value ? 'same' : 'changed', by: proofBy(telling[0]) };
}

/** By the times that users see, in whole seconds where one side has no finer. */
export function isNewer(source: Evidence, dest: Evidence): boolean | Need {
  const involvesFile = source.isFile || dest.isFile;
  const timeOf = (side: Evidence): number => (involvesFile ? mtimeOf(side) : undefined) ?? side.modified;
  const [ours, theirs] = [timeOf(source), timeOf(dest)];
  return (involvesFile ? detailsOf(source, dest) : undefined) ?? (ours > theirs && !isSameTime(ours, theirs));
}

/** The destination is looked up first, since its stamp may spare looking up the source. */
function compareObjects(source: Evidence, dest: Evidence, method: Method): Answer | undefined {
  if (!isDetailed(dest)) return { need: 'dest' };
  const pairs = pairsOf(source, dest).map(([ours]) => ours);
  const md5sDiffer = pairs.some((digest) => digest.algorithm === ETAG && isDecisive(digest));
  const stamped = md5sDiffer ? despiteMd5(source, dest, method) : byStamp(source, dest);
  if (!isDetailed(source)) return stamped && stamped !== BYTES ? stamped : { need: 'source' };
  const byDigests = compareDigests(source, dest);
  if (byDigests?.by === 'checksum') {
    // Other bytes have the same CRC where each of their blocks ends in its own.
    const isWeak = byDigests.is === 'same' && md5sDiffer && combines(source.checksum?.algorithm ?? ETAG);
    return isWeak ? (stamped ?? BYTES) : byDigests;
  }
  if (stamped || byDigests) return stamped ?? byDigests;
  // A stamp that names something else is a sign, as are composite digests that differ.
  if (stampOn(dest)) return method === 'quick' ? { is: 'changed', by: 'stamp' } : BYTES;
  if (!pairs.some(({ isSure, algorithm }) => isSure || algorithm === ETAG)) return undefined;
  return method === 'quick' && writtenSecond(source) > writtenSecond(dest) ? { is: 'changed', by: 'time' } : BYTES;
}

function compareWithFile(source: Evidence, dest: Evidence, question: Question): Answer | undefined {
  const { method, missed = [], looksFirst } = question;
  const other = source.isFile ? dest : source;
  if (other.isFile) return BYTES;
  if (looksFirst && !isDetailed(other)) return detailsOf(source, dest);
  const digests = digestsOf(other).filter(tellsApart);
  const refuted = digests.filter(({ algorithm, parts }) =>
    missed.some((each) => each.algorithm === algorithm && each.parts === parts),
  );
  const decisive = isDetailed(other) ? refuted.find(isDecisive) : undefined;
  if (decisive)
    return (decisive.isSure ? undefined : despiteMd5(source, dest, method)) ?? { is: 'changed', by: proofBy(decisive) };
  const digest = cheapest(
    digests.filter((each) => !refuted.includes(each)),
    // An MD5 tells more than a CRC.
    ({ algorithm, parts }) => (algorithm === ETAG && !parts ? 0 : costOfHashing(algorithm)),
  );
  if (digest) return { need: 'hash', digest };
  const answer = detailsOf(source, dest) ?? byStamp(source, dest) ?? (stampOn(dest) ? BYTES : undefined);
  return answer ?? (refuted.length > 0 ? despiteMiss(source, dest, question) : undefined);
}

/** Our guess of the parts may be all that differs, and reading the object to find out would recur at every run. */
function despiteMiss(source: Evidence, dest: Evidence, { method, needsProof, missed = [] }: Question): Answer {
  if (method !== 'quick' || needsProof || missed.some(({ parts, wasGuessed }) => parts && !wasGuessed)) return BYTES;
  if (dest.isFile) return byTime(source, dest);
  // An upload that stores its file's time is cut evenly, so here the file is likely to be another.
  if (mtimeOf(dest) !== undefined) return BYTES;
  const isItsDownload = source.modified === dest.modified && writtenSecond(source) > writtenSecond(dest);
  return isItsDownload ? { is: 'unknown', by: 'time' } : byTime(source, dest);
}

function compareRecoded(source: Evidence, dest: Evidence, { method, recoding }: Question): Answer {
  if (!isDetailed(dest)) return { need: 'dest' };
  const stamp = stampOn(dest);
  if (stamp) return { is: stamp === stampFor(source, recoding) ? 'same' : 'changed', by: 'stamp' };
  if (method !== 'quick' && method !== 'size') return { is: 'changed', by: 'stamp' };
  const sign = byTime(source, dest);
  if (sign !== BYTES) return sign;
  // A download has the time of the version that it was made from, or else that of its writing.
  const isOfEarlier =
    dest.isFile &&
    !isSameTime(mtimeOf(source) ?? source.modified, dest.modified) &&
    Math.floor(dest.modified / 1000) < writtenSecond(source);
  return { is: isOfEarlier || writtenSecond(source) > writtenSecond(dest) ? 'changed' : 'unknown', by: 'time' };
}

function lastResort(source: Evidence, dest: Evidence, method: Method): Answer {
  if (method === 'checksum') return BYTES;
  return method === 'digests' ? { is: 'unknown', by: 'size' } : byTime(source, dest);
}

/** MD5s differ though a stamp ties the two. An ETag may be no MD5, or an edit may have kept the metadata. */
function despiteMd5(source: Evidence, dest: Evidence, method: Method): Answer | undefined {
  const stamped = byStamp(source, dest);
  return stamped && method !== 'quick' ? BYTES : stamped;
}

/** Either may have been made from the other. */
function byStamp(source: Evidence, dest: Evidence): Verdict | undefined {
  const names = (copy: Evidence, original: Evidence): boolean =>
    stampOn(copy) !== undefined && stampOn(copy) === stampFor(original, undefined);
  return names(dest, source) || names(source, dest) ? { is: 'same', by: 'stamp' } : undefined;
}

/** Asks for the bytes where the times leave doubt. */
function byTime(source: Evidence, dest: Evidence): Answer {
  const [sourceWritten, destWritten] = [writtenSecond(source), writtenSecond(dest)];
  if (source.isFile || dest.isFile) {
    const need = detailsOf(source, dest);
    if (need) return need;
    // A download is given its source's time, whichever that has.
    const [ours, theirs] = [mtimeOf(source) ?? source.modified, mtimeOf(dest)];
    if (theirs !== undefined && !isSameTime(ours, theirs)) {
      // Some volumes keep no time that they are given.
      return dest.isFile && sourceWritten <= destWritten ? BYTES : { is: 'changed', by: 'time' };
    }
    // An edit may have put the time back.
    if (theirs !== undefined && sourceWritten > destWritten) return BYTES;
  }
  if (sourceWritten === destWritten) return BYTES;
  return { is: sourceWritten < destWritten ? 'unknown' : 'changed', by: 'time' };
}

function ifTimeDiffers(source: Evidence, file: Evidence): Verdict | undefined {
  return isSameTime(mtimeOf(source) ?? source.modified, file.modified) ? undefined : { is: 'changed', by: 'time' };
}

function pairsOf(one: Evidence, other: Evidence): [Digest, Digest][] {
  const theirs = digestsOf(other).filter(tellsApart);
  const pairs: [Digest, Digest][] = [];
  for (const ours of digestsOf(one))
    for (const match of theirs)
      if (match.algorithm === ours.algorithm && match.parts === ours.parts) pairs.push([ours, match]);
  return pairs;
}

/** Whether other bytes would have another value, and the same bytes this one. */
function isDecisive({ algorithm, parts = 1, isSure }: Digest): boolean {
  return parts === 1 && (isSure || algorithm === ETAG);
}

function detailsOf(source: Evidence, dest: Evidence): Need | undefined {
  if (!isDetailed(dest)) return { need: 'dest' };
  return isDetailed(source) ? undefined : { need: 'source' };
}

function isDetailed({ isFile, isClosed, attributes }: Evidence): boolean {
  return isFile === true || isClosed === true || attributes !== undefined;
}

function mtimeOf({ isFile, modified, attributes }: Evidence): number | undefined {
  return isFile ? modified : attributes?.mtime;
}

function writtenSecond({ touched, modified }: Evidence): number {
  return Math.floor((touched ?? modified) / 1000);
}

/** File systems and tools keep times at different precisions, and round them either way. */
function isSameTime(a: number, b: number): boolean {
  if (a % 1000 === 0 && b % 1000 === 0) return a === b;
  const step = [COARSEST_TIME_MS, 1000, 10].find((each) => a % each === 0 || b % each === 0) ?? 1;
  return Math.abs(a - b) < step;
}
