import { partCountOf } from '../../common/etag.js';
import { GiB, MiB } from '../../common/units.js';
import { type Cut, DEFAULT_PART_SIZE, isSameCut, isWorthFollowing, likelyPartSizes, partSizeFor } from '../layout.js';
import { combines, costOfHashing, ETAG, isComputable, USUAL_CHECKSUM } from './algorithms.js';
import { type Claiming, cheapest, type Digest, type Evidence, survives, tellsApart } from './evidence.js';
import { claimsOf, copyKeepsChecksum, type Lessons, takesChecksum } from './lessons.js';
import { readsTwice, type Terms } from './terms.js';

/** A larger object is quicker in parts, and can be resumed. */
export const MAX_WHOLE_ON_SERVER: number = 256 * MiB;
export const MAX_WHOLE: number = 5 * GiB;
/** No bytes pass through us, so parts can be larger and requests fewer. */
export const PART_SIZE_ON_SERVER: number = 64 * MiB;
/** One write keeps a digest that parts would lose, and needs no hashing, which is worth a longer request. */
const MAX_WHOLE_WITH_DIGEST = 16 * MiB;
/** Up to this size, finding out how an object was cut is worth going over it again. */
export const MAX_SIZE_TO_REPEAT: number = 256 * MiB;
/** Reading this much from a local disk costs less than trusting its clock. */
export const MAX_SIZE_TO_HASH: number = 32 * MiB;
/** Each of these outweighs the cost of any hash, and of those before it. */
const DRAWBACKS = { guessedCut: 10, inOrder: 20 };

export type Way = 'stream' | 'server';

/** How a source that was uploaded in parts is cut. */
export interface Layout {
  cut: Cut;
  /** Other part sizes that fit. Absent unless the cut is a guess. */
  rivals?: number[];
  /** The server told it, but only a few parts were asked. */
  isSampled?: boolean;
}

export function isCertain(layout: Layout | undefined): boolean {
  return layout !== undefined && !layout.rivals && !layout.isSampled;
}

/** What earlier tries have shown about one object. */
export interface Findings {
  layout?: Layout;
  /** No cut will give the copy its source's composite digests. */
  isLayoutLost?: boolean;
}

/** How an upload is cut, and proven. It is written down, so that a later run can go on with it. */
export interface UploadPlan {
  cut: Cut;
  /** How the source is checked: by the digests of our `parts`, by hashing the `whole` in order, or by reading `twice`. */
  check?: 'parts' | 'whole' | 'twice';
  /** The algorithm of that check. Absent for the ETag. */
  by?: string;
  /** The cut that a composite digest is believed to stand for, when the check is `whole`. */
  etagCut?: Cut;
  /** Every part goes out with a digest, so the destination holds none that it has not checked. */
  checked?: boolean;
  /**
   * The checksum that the copy is stored with. It `isAccepted` once the destination has said that it will,
   * and `isIgnored` once a part of this very upload has been confirmed without it.
   */
  stores?: { algorithm: string; isComposite?: boolean; isAccepted?: boolean; isIgnored?: boolean };
  isStamped?: boolean;
}

/** Whether an object is written by one call. It may be one that has only been listed. */
export function isWrittenWhole(source: Claiming, way: Way, terms: Terms, lessons: Lessons): boolean {
  const { size, etag, checksum } = source;
  const { limits, partSize, largestPart = Infinity, isHurried } = terms;
  if (size === 0 || !limits) return true;
  if (terms.needsParts) return false;
  const isUnhindered = !partSize && !isHurried && size <= Math.min(MAX_WHOLE, limits.maxSize);
  if (checksum && !checksum.parts && !checksum.isAmbiguous && isUnhindered && !terms.algorithm) {
    const isKeptByParts = combines(checksum.algorithm) && !(way === 'server' && lessons.partCopiesRefuseChecksums);
    const isKeptWhole = way === 'server' ? copyKeepsChecksum(source, false, lessons) : !terms.isDirect;
    const isStored = takesChecksum(lessons, checksum.algorithm) ?? size <= MAX_WHOLE_WITH_DIGEST;
    if (!isKeptByParts && isKeptWhole && isStored) return true;
  }
  // One call would give a multipart object another ETag.
  if (partCountOf(etag) !== undefined) return false;
  const streamed = etag?.length === 32 && !isHurried ? MAX_WHOLE_WITH_DIGEST : DEFAULT_PART_SIZE;
  return size <= (partSize ?? Math.min(largestPart, way === 'server' ? MAX_WHOLE_ON_SERVER : streamed));
}

/** Cuts the copy as its source was cut, if that keeps a digest, and chooses the cheapest check that is enough. */
export function planUpload(source: Evidence, findings: Findings, way: Way, terms: Terms, lessons: Lessons): UploadPlan {
  const { size, etag } = source;
  const layout = findings.isLayoutLost ? undefined : findings.layout;
  const claims = claimsOf(source, lessons).filter(({ parts }) => !parts || (layout && parts === partCountOf(etag)));
  const cut = cutFor(size, claims, layout?.cut, way, terms);
  const isCutAlike = layout !== undefined && isSameCut(size, cut, layout.cut);
  const addsUp = (digest: Digest): boolean => survives(digest, isCutAlike ? 'cut alike' : 'cut anew');
  const stores = checksumToStore(source, claims.filter(addsUp), way, terms, lessons);

  const isFree = ({ algorithm, parts }: Digest): boolean =>
    algorithm === stores?.algorithm ||
    (algorithm === ETAG && Boolean(parts) && !terms.isDirect && !lessons.opaqueEtags);
  const claim = cheapest(
    claims,
    (digest) =>
      (addsUp(digest) && isFree(digest) ? 0 : costOfHashing(digest.algorithm)) +
      (digest.parts && layout?.rivals ? DRAWBACKS.guessedCut : 0) +
      (addsUp(digest) ? 0 : DRAWBACKS.inOrder),
  );

  const mayLoseLayout = layout?.rivals !== undefined && size > MAX_SIZE_TO_REPEAT;
  const isKept = (digest: Digest): boolean =>
    addsUp(digest) &&
    !(digest.parts && mayLoseLayout) &&
    (digest.algorithm === ETAG || digest.algorithm === stores?.algorithm);
  // A later run finds a file's ETag only by guessing its parts, where the server does not tell them.
  const isOdd = source.isFile && !likelyPartSizes(size, Math.ceil(size / (cut as number))).includes(cut as number);
  const isStamped = needsStamp(
    source,
    claims.filter(isKept),
    terms,
    isOdd ? { ...lessons, losesEtags: true } : lessons,
  );
  if (way === 'server') return { cut, stores, isStamped };
  const checked = !terms.isDirect && (lessons.opaqueEtags === true || terms.isSourceLocal);
  const plan = { cut, stores, isStamped, checked };
  if (!claim) return readsTwice(terms) ? { ...plan, check: 'twice' } : plan;
  const by = claim.algorithm === ETAG ? undefined : claim.algorithm;
  return addsUp(claim)
    ? { ...plan, check: 'parts', by }
    : { ...plan, check: 'whole', by, etagCut: claim.parts ? layout?.cut : undefined };
}

/** Whether an earlier run read the parts of this upload once, where this run would read them twice. */
export function isTooLax({ check }: UploadPlan, way: Way, terms: Terms): boolean {
  return way === 'stream' && !check && readsTwice(terms);
}

/** For bytes whose length is not known, or that are not the source's. */
export function planOpenEnded(terms: Terms, lessons: Lessons, keeps?: Digest): UploadPlan['stores'] {
  const algorithm = terms.algorithm ?? keeps?.algorithm ?? USUAL_CHECKSUM;
  const takes = takesChecksum(lessons, algorithm);
  if (terms.isDirect || !terms.partsTakeChecksums || takes === false || takes === 'unchecked') return undefined;
  const isComposite = !combines(algorithm) || (algorithm === keeps?.algorithm && keeps.parts !== undefined);
  return { algorithm, isComposite };
}

/**
 * A copy says what it was made from, unless a later run can compare digests instead. `kept` are the digests of the
 * source that it is written with. A source whose bytes are changed on the way is not given.
 */
export function needsStamp(
  source: Evidence | undefined,
  kept: readonly Digest[],
  terms: Terms,
  lessons: Lessons,
): boolean {
  if (!terms.stamps || terms.isDirect || source?.size === 0) return false;
  if (!source) return true;
  const hasMd5 = lessons.opaqueEtags === false && !lessons.losesEtags;
  const stores = (algorithm: string): boolean => takesChecksum(lessons, algorithm) === true;
  if (source.isFile) return source.size > MAX_SIZE_TO_HASH || !(hasMd5 || stores(terms.algorithm ?? USUAL_CHECKSUM));
  return !kept
    .filter(tellsApart)
    .some(({ algorithm, isSure }) => (algorithm === ETAG ? hasMd5 : isSure && stores(algorithm)));
}

function cutFor(size: number, claims: Digest[], theirs: Cut | undefined, way: Way, terms: Terms): Cut {
  const { partSize, isHurried, largestPart = Infinity } = terms;
  const limits = terms.limits as NonNullable<Terms['limits']>;
  const largestInTime = Math.max(largestPart, (2 * size) / limits.maxCount);
  const isOfNoUse =
    terms.isDirect && claims.some(({ algorithm, parts, isSure }) => isSure && !parts && combines(algorithm));
  const follows =
    theirs !== undefined &&
    !partSize &&
    !isOfNoUse &&
    [theirs].flat().every((part) => part <= largestInTime) &&
    isWorthFollowing(size, theirs, limits, isHurried);
  const usual = way === 'server' ? PART_SIZE_ON_SERVER : DEFAULT_PART_SIZE;
  return follows ? theirs : partSizeFor(size, limits, partSize ?? Math.min(largestPart, usual));
}

/**
 * A server that was told of a checksum needs one with every part, though it may not say so. Where the source has
 * none, and its ETag will do, that is asked only of a server that is known to take it.
 */
function checksumToStore(
  source: Evidence,
  keepable: Digest[],
  way: Way,
  terms: Terms,
  lessons: Lessons,
): UploadPlan['stores'] {
  const own = keepable.find(({ algorithm }) => algorithm !== ETAG && (way === 'server' || isComputable(algorithm)));
  if (way === 'server') {
    return (own || terms.algorithm) && !lessons.partCopiesRefuseChecksums
      ? planOpenEnded(terms, lessons, own)
      : undefined;
  }
  const isWorthTrying =
    own || terms.algorithm || source.isFile || lessons.opaqueEtags || takesChecksum(lessons, USUAL_CHECKSUM);
  return isWorthTrying ? (planOpenEnded(terms, lessons, own) ?? planOpenEnded(terms, lessons)) : undefined;
}
