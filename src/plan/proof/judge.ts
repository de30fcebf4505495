import type { Receipt } from '../../storage/storage.js';
import { ETAG, type Sums } from './algorithms.js';
import { type Digest, digestsOf, type Evidence } from './evidence.js';
import { aboutChecksum, aboutClaim, type Lessons, takesChecksum } from './lessons.js';
import type { WritePlan } from './plan-write.js';
import { type Standing, standingOf } from './standing.js';
import type { Terms } from './terms.js';

/** One request that carried bytes. `sums` are the digests that went ahead, and those that were worked out. */
export interface Delivery {
  plan: WritePlan;
  sums: Sums;
  receipt: Receipt;
}

export interface Judgement<Next> {
  next: Next;
  lesson?: Lessons;
}

/**
 * - `confirmed`: the destination holds the bytes that were read.
 * - `unconfirmed`: it has no way to say.
 * - `again`: another plan will make it say.
 * - `suspect`: it shows other bytes than were sent.
 * - `ask`: so it does, though an MD5 went ahead. Either it did not check that, or its ETags are no MD5s.
 */
export type WriteVerdict = 'confirmed' | 'unconfirmed' | 'again' | 'suspect' | 'ask';

export function judgeWrite({ plan, sums, receipt }: Delivery, terms: Terms, lessons: Lessons): Judgement<WriteVerdict> {
  if (terms.isDirect) return { next: 'confirmed' };
  const { checksum, ahead, when } = plan;
  const md5 = sums[ETAG];
  const isEchoed =
    checksum !== undefined && receipt.checksum !== undefined && receipt.checksum.value === sums[checksum];
  const trailed = isTrailed(plan);
  const isTelling = checksum && !trailed && takesChecksum(lessons, checksum) !== 'unchecked';
  let lesson = isTelling ? aboutChecksum(lessons, checksum, isEchoed) : undefined;
  if (trailed && !isEchoed) lesson = { refusesTrailers: true };
  const isOpaque = receipt.md5 === undefined;
  if (isOpaque ? !lessons.opaqueEtags : lessons.opaqueEtags === undefined)
    lesson = { ...lesson, opaqueEtags: isOpaque };

  const wentAhead = terms.checksMd5 && md5 !== undefined && (when !== 'during' || ahead[ETAG] !== undefined);
  const isContradicted = md5 && receipt.md5 && receipt.md5 !== md5 && !lessons.opaqueEtags;
  if (isContradicted && !isEchoed) return { next: wentAhead ? 'ask' : 'suspect', lesson };
  if (isContradicted) lesson = { ...lesson, opaqueEtags: true };
  // A receipt's MD5 that we did not work out is held against the source's ETag later.
  const isToldMd5 = !isOpaque && (md5 ? receipt.md5 === md5 : !checksum);
  if (isEchoed || wentAhead || isToldMd5) return { next: 'confirmed', lesson };
  return { next: terms.checksMd5 ? 'again' : 'unconfirmed', lesson };
}

/** Nothing for an error that no other plan would cure. */
export function judgeRefusal(
  code: string | undefined,
  plan: WritePlan | undefined,
  lessons: Lessons,
): Judgement<WriteVerdict> | undefined {
  if (code === 'BadDigest') return { next: 'suspect' };
  if (code === 'DigestRequired') return { next: 'again', lesson: { demandsDigests: true } };
  if (code !== 'ChecksumRefused' || !plan?.checksum) return undefined;
  if (isTrailed(plan)) return { next: 'again', lesson: { refusesTrailers: true } };
  const lesson = aboutChecksum(lessons, plan.checksum, false);
  return { next: 'again', lesson: plan.isPart ? { ...lesson, partsRefuseChecksums: true } : lesson };
}

function isTrailed({ checksum, when, ahead }: WritePlan): boolean {
  return checksum !== undefined && when === 'during' && !ahead[checksum];
}

/** The proof of an object that one call wrote. */
export function judgeWhole(
  source: Evidence,
  { plan, sums, receipt, isConfirmed }: Delivery & { isConfirmed: boolean },
  terms: Terms,
  lessons: Lessons,
): Judgement<Standing> {
  const claims = digestsOf(source).filter(({ parts }) => !parts);
  const wasChecked = ({ algorithm, value }: Digest): boolean =>
    sums[algorithm] === value &&
    (algorithm === ETAG || plan.hash.includes(algorithm) || receipt.checksum?.value === value);
  const etag = claims.find(({ algorithm }) => algorithm === ETAG);
  let lesson = etag && sums[ETAG] && isConfirmed ? aboutClaim(lessons, etag, wasChecked(etag)) : undefined;
  const flows = plan.when !== 'first';
  if (source.size > terms.bufferSize && flows !== lessons.flows) lesson = { ...lesson, flows };
  const read = claims.find(wasChecked) ?? (plan.when === 'twice' ? 'twice' : undefined);
  return { next: standingOf({ size: source.size, read, isConfirmed }, terms), lesson };
}
