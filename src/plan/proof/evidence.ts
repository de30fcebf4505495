import { hash } from 'node:crypto';
import { looksLikeDigest, partCountOf } from '../../common/etag.js';
import { type ObjectDetails, type ObjectInfo, STAMP_FIELD } from '../../storage/storage.js';
import { combines, costOfHashing, ETAG, isComputable, isResidue } from './algorithms.js';

/** A shorter ETag that is no digest may be a counter, equal for two objects by chance. */
const MIN_TELLING_ETAG = 16;
/** Outweighs the cost of any hash. */
const COST_OF_AMBIGUITY = 40;
const STAMP_VERSION = 'v1.';
const STAMP_LENGTH = 22;

/** What is known of one object. It has `attributes` once it has been looked up. */
export interface Evidence extends ObjectInfo, Partial<Omit<ObjectDetails, keyof ObjectInfo>> {
  /** On this machine, and without a digest of its own. */
  isFile?: boolean;
  /** Its place in the world. */
  address?: string;
  /** It may not be looked up. */
  isClosed?: boolean;
}

/** What an object's digests follow from. */
export type Claiming = Pick<Evidence, 'size' | 'etag' | 'opaqueEtag' | 'checksum'>;

export interface Digest {
  algorithm: string;
  value: string;
  /** Set if it is composite: the digest of the digests of so many parts. */
  parts?: number;
  /** False if it may be something else than it seems, as every ETag may. */
  isSure: boolean;
}

/** All that an object claims about its bytes. */
export function digestsOf({ etag, opaqueEtag, checksum }: Claiming): Digest[] {
  const digests: Digest[] = [];
  if (checksum) {
    const { algorithm, value, parts, isAmbiguous } = checksum;
    digests.push({ algorithm, value, parts, isSure: !isAmbiguous });
    const count = isAmbiguous && partCountOf(etag);
    if (count) digests.push({ algorithm, value, parts: count, isSure: false });
  }
  if (looksLikeDigest(etag) && !opaqueEtag && isTelling(etag)) {
    const parts = etag.length > 32 ? partCountOf(etag) : undefined;
    digests.push({ algorithm: ETAG, value: parts ? etag.slice(0, 32) : etag, parts, isSure: false });
  }
  return digests;
}

export function proofBy({ algorithm }: Digest): 'etag' | 'checksum' {
  return algorithm === ETAG ? 'etag' : 'checksum';
}

/** How a copy is written: by one call, in the parts that its source has, or in others. */
export type Shape = 'whole' | 'cut alike' | 'cut anew';

/** Whether a copy of this shape can be given the digest. */
export function survives({ algorithm, parts }: Digest, shape: Shape): boolean {
  return parts ? shape === 'cut alike' : shape === 'whole' || combines(algorithm);
}

/** Whether it can show that two objects are the same. */
export function tellsApart({ algorithm, value }: Digest): boolean {
  return !isResidue(algorithm, value);
}

/** Of those that we can work out. A checksum that may be something else than it seems comes last. */
export function cheapest(
  digests: readonly Digest[],
  costOf: (digest: Digest) => number = ({ algorithm }) => costOfHashing(algorithm),
): Digest | undefined {
  let [best, least] = [undefined as Digest | undefined, Number.POSITIVE_INFINITY];
  for (const digest of digests) {
    const cost = costOf(digest) + (digest.isSure || digest.algorithm === ETAG ? 0 : COST_OF_AMBIGUITY);
    if (isComputable(digest.algorithm) && cost < least) [best, least] = [digest, cost];
  }
  return best;
}

/** Some servers give one ETag of zeros to every file that they did not write themselves. */
export function isTelling(etag = ''): boolean {
  return etag.length >= MIN_TELLING_ETAG && !(etag.startsWith('0') && /^0+(-\d+)?$/.test(etag));
}

/** Names this very version, and what was done to its bytes. It is a hash, so it gives no name away. */
export function stampFor(source: Evidence, recoding: string | undefined): string {
  const { etag, size, key, address = key, modified, touched, version, isFile } = source;
  // A file's version holds its inode, which some volumes make up anew at each mount.
  const byPlace = [address, modified, isFile && touched !== undefined ? touched : version];
  const identity = JSON.stringify([size, isTelling(etag) ? etag : byPlace, recoding]);
  return STAMP_VERSION + hash('sha256', identity, 'base64url').slice(0, STAMP_LENGTH);
}

/** Nothing for one that a later release wrote. */
export function stampOn({ attributes }: Evidence): string | undefined {
  const stamp = attributes?.metadata?.[STAMP_FIELD];
  return stamp?.startsWith(STAMP_VERSION) ? stamp : undefined;
}
