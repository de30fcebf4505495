import { ETAG, isComputable, type Sums, USUAL_CHECKSUM } from './algorithms.js';
import { type Claiming, cheapest, type Digest, type Evidence } from './evidence.js';
import { claimsOf, type Lessons, takesChecksum } from './lessons.js';
import { needsStamp, type UploadPlan } from './plan-object.js';
import { readsTwice, type Terms } from './terms.js';

/** How the bytes of one request are hashed and sent. */
export interface WritePlan {
  /** The source's own digests, which go ahead of the bytes for the destination to check. */
  ahead: Sums;
  /** The algorithms that are worked out here. */
  hash: readonly string[];
  /**
   * - `during`: as the bytes flow.
   * - `first`: before they are sent, so that the digests can go ahead.
   * - `twice`: also as they are read a second time, which must give the same.
   */
  when: 'during' | 'first' | 'twice';
  /** The checksum that goes with the bytes: ahead of them if it is known by then, else in a trailer. */
  checksum?: string;
  /** What the bytes must match before the last of them is sent. */
  expect?: Digest;
  isPart?: boolean;
}

const NONE: Sums = {};

/** For an object that one call writes. It `isSuspect` once its bytes have failed a check. */
export function planWhole(source: Claiming, isSuspect: boolean, terms: Terms, lessons: Lessons): WritePlan {
  const claims = claimsOf(source, lessons).filter(({ parts }) => !parts);
  const stored = claims.find(({ isSure }) => isSure);
  const etag = claims.find(({ algorithm }) => algorithm === ETAG);
  const isSmall = source.size <= terms.bufferSize;
  const keep = terms.isDirect ? undefined : firstTaken(lessons, terms.algorithm ?? stored?.algorithm);
  const isChecked = keep !== undefined && takesChecksum(lessons, keep) === true;
  const md5 = terms.checksMd5 && !isSuspect ? etag?.value : undefined;
  const own = keep === stored?.algorithm ? stored?.value : undefined;

  const isCheckedThere = md5 !== undefined || (own !== undefined && isChecked && !isSuspect);
  const expect = isCheckedThere
    ? undefined
    : cheapest(isSuspect && stored && isComputable(stored.algorithm) ? [stored] : claims);
  const isUnchecked = !isCheckedThere && !expect && readsTwice(terms);
  const isTwice = source.size > 0 && (isUnchecked || (isSuspect && expect?.isSure === false));
  // Where the ETag is kept, a checksum is not worth holding the object for.
  const checksum = own || !md5 || isSmall || terms.algorithm || lessons.opaqueEtags ? keep : undefined;

  const hash = new Set<string>();
  if (expect) hash.add(expect.algorithm);
  if (checksum && !own) hash.add(checksum);
  const hashesMd5 = !terms.isDirect && !md5 && (!isChecked || isSuspect);
  if (hashesMd5) hash.add(ETAG);
  if (isTwice && hash.size === 0) hash.add(USUAL_CHECKSUM);
  const isFirst = isSmall || (hashesMd5 && terms.checksMd5) || (checksum && !own && (terms.checksMd5 || isChecked));
  return {
    ahead: own ? { [ETAG]: md5, [keep as string]: own } : { [ETAG]: md5 },
    hash: [...hash],
    when: isTwice ? 'twice' : isFirst ? 'first' : 'during',
    checksum: own || isFirst || isTwice ? checksum : undefined,
    expect,
  };
}

/** For an object that is in memory, and cannot be read again. */
export function planHeld(object: Claiming, isSuspect: boolean, terms: Terms, lessons: Lessons): WritePlan {
  return planWhole(object, isSuspect, { ...terms, bufferSize: object.size, isWary: false }, lessons);
}

/** Whether an object that one call writes needs a stamp. `sums` are known of its bytes by then. */
export function isStampedWhole(source: Evidence, sums: Sums, terms: Terms, lessons: Lessons): boolean {
  const isKept = ({ algorithm, value, parts }: Digest): boolean => !parts && sums[algorithm] === value;
  return needsStamp(source, claimsOf(source, lessons).filter(isKept), terms, lessons);
}

/** For one part of an upload. It `isSuspect` once it has failed a check, and its digests then go ahead. */
export function planPart(upload: UploadPlan, isSuspect: boolean, terms: Terms, lessons: Lessons): WritePlan {
  const { check, by = ETAG, stores } = upload;
  const hash = new Set<string>(check === 'parts' ? [by] : []);
  if (terms.isDirect) {
    if (check && check !== 'parts') hash.add(USUAL_CHECKSUM);
    return { ahead: NONE, hash: [...hash], when: 'during' };
  }
  const isTaken = stores && (takesChecksum(lessons, stores.algorithm) ?? (stores.isAccepted || undefined));
  const needsAhead = upload.checked || lessons.opaqueEtags || lessons.demandsDigests;
  // Garage crashes at a part without the checksum that its upload was begun with, so only parts can teach to leave it
  // out. A server that does not echo it may still want it, and where the bytes wait anyway it costs little.
  const isLeftOut = isTaken === false && (lessons.partsRefuseChecksums || (stores?.isIgnored && !needsAhead));
  const checksum = isLeftOut ? undefined : stores?.algorithm;
  const trails = stores?.isAccepted && isTaken && !lessons.refusesTrailers;
  const isFirst = isSuspect || (checksum ? !trails : needsAhead && terms.checksMd5);
  // Where the parts' MD5s must add up to the source's ETag, the receipts prove both legs.
  if (!isFirst && !lessons.opaqueEtags && check === 'parts' && by === ETAG) hash.delete(ETAG);
  else if (!isTaken) hash.add(ETAG);
  if (checksum) hash.add(checksum);
  return { ahead: NONE, hash: [...hash], when: isFirst ? 'first' : 'during', checksum, isPart: true };
}

function firstTaken(lessons: Lessons, wanted: string | undefined): string | undefined {
  if (wanted && takesChecksum(lessons, wanted) !== false) return wanted;
  return takesChecksum(lessons, USUAL_CHECKSUM) === false ? undefined : USUAL_CHECKSUM;
}
