import type { Foresight, Receipt } from '../../storage/storage.js';
import { type Cut, isSameCut } from '../layout.js';
import { ETAG, foldParts, type Sums } from './algorithms.js';
import { type Digest, digestsOf, type Evidence, proofBy } from './evidence.js';
import type { Judgement } from './judge.js';
import { aboutChecksum, aboutClaim, claimsOf, type Lessons } from './lessons.js';
import { type Findings, type Layout, MAX_SIZE_TO_REPEAT, type UploadPlan, type Way } from './plan-object.js';
import { type Standing, standingOf, standingOnServer } from './standing.js';
import type { Terms } from './terms.js';

const MAX_RECUTS = 3;

/** A part that the destination holds, with what is known of its bytes. */
export interface HeldPart {
  size: number;
  sums: Sums;
  isUnconfirmed?: boolean;
}

/** A proof, another try with what was found, or `mismatch`: the source does not have the bytes that it claims to. */
export type UploadVerdict = Standing | Findings | 'mismatch';

/** The digests that the destination shows of a part. */
export function sumsIn({ md5, checksum }: Receipt, { opaqueEtags }: Lessons): Sums {
  return { [ETAG]: opaqueEtags ? undefined : md5, ...(checksum && { [checksum.algorithm]: checksum.value }) };
}

/** The digest of the source that these parts add up to. `inOrder` is what hashing the whole gave. */
export function matchOf(source: Evidence, parts: readonly HeldPart[], inOrder?: Sums): Digest | undefined {
  return digestsOf(source).find(({ algorithm, value, parts: count }) => {
    const fits = count === undefined || count === parts.length;
    return value === inOrder?.[algorithm] || (fits && value === foldParts(algorithm, count !== undefined, parts));
  });
}

/** What changes in a plan by what the destination said as the upload began. */
export function judgeBegun({ stores, checked }: UploadPlan, told: Foresight): Pick<UploadPlan, 'stores' | 'checked'> {
  return {
    stores: stores && told.takesChecksums ? { ...stores, isAccepted: true } : stores,
    checked: checked === false && told.opaqueEtags ? true : checked,
  };
}

/** Whether to begin again, as the plan now has a stamp. A file's copy has its time to go by, and mostly a checksum. */
export function isOutdated(begun: UploadPlan, now: UploadPlan, { isSourceLocal }: Terms): boolean {
  return now.isStamped === true && !begun.isStamped && !isSourceLocal;
}

/** What the refusal of an upload teaches, if another plan would cure it. */
export function judgeRefusedUpload(
  code: string | undefined,
  { stores }: UploadPlan,
  way: Way,
  lessons: Lessons,
): Lessons | undefined {
  if (code !== 'ChecksumRefused' || !stores) return undefined;
  return way === 'server'
    ? { partCopiesRefuseChecksums: true }
    : (aboutChecksum(lessons, stores.algorithm, false) ?? {});
}

/**
 * What a part that an earlier run streamed is worth.
 * - `useless`: it lacks the digest that the parts must add up by.
 * - `settled`: a second read could tell nothing about it.
 */
export function judgeInherited(
  { sums, checksum }: HeldPart & Receipt,
  { check, by = ETAG }: UploadPlan,
  { isDirect, checksMd5 }: Terms,
): 'useless' | 'unconfirmed' | 'confirmed' | 'settled' {
  if (check === 'parts' && !sums[by]) return 'useless';
  if (isDirect) return check ? 'confirmed' : 'settled';
  return checksMd5 || checksum ? 'confirmed' : 'unconfirmed';
}

/** Whether such a part went out with an MD5, and needs no more proof if the server looks at those. */
export function restsOnMd5(part: Receipt | undefined, { checked, check }: UploadPlan): boolean {
  return checked === true && !check && !part?.checksum;
}

/** The composite digest that streamed parts are checked by, and that a wrong cut would miss. */
export function compositeOf(source: Evidence, { check, by = ETAG, etagCut }: UploadPlan): Digest | undefined {
  if (check !== 'parts' && !etagCut) return undefined;
  return digestsOf(source).find(({ algorithm, parts }) => parts && algorithm === by);
}

/** The other cuts that a missed digest may stand for. Guesses take a read to test, which is not always worth it. */
export function otherCuts(size: number, upload: UploadPlan, layout: Layout | undefined, wasReadAgain: boolean): Cut[] {
  if (!layout || (layout.rivals && (wasReadAgain || size > MAX_SIZE_TO_REPEAT))) return [];
  return [layout.cut, ...(layout.rivals ?? [])].filter((cut) => !isSameCut(size, cut, upload.etagCut ?? upload.cut));
}

/** For parts that were streamed, once they have matched a digest or a second read has agreed with them. */
export function judgeStreamed(
  source: Evidence,
  upload: UploadPlan,
  parts: readonly HeldPart[],
  found: Findings & { match: Digest | undefined; wasRepaired: boolean },
  terms: Terms,
  lessons: Lessons,
): Judgement<UploadVerdict> {
  const { check, by = ETAG } = upload;
  const { match, layout } = found;
  const isConfirmed = parts.every(({ isUnconfirmed }) => !isUnconfirmed);
  const standing = standingOf(
    { size: source.size, read: match ?? (check && 'twice'), isConfirmed, inParts: true },
    terms,
  );
  if (match) return { next: standing, lesson: aboutClaim(lessons, match, true) };
  const claim = check === 'twice' || !check ? undefined : digestsOf(source).find(({ algorithm }) => algorithm === by);
  if (!claim) return { next: standing };
  // Hashing in order cannot take back bytes that were then sent again.
  if (found.wasRepaired && check === 'whole') return { next: claim.isSure ? { layout } : standing };
  if (claim.isSure && !(claim.parts && layout?.rivals)) return { next: 'mismatch' };
  return { next: withStamp(source, upload, found, terms) ?? standing, lesson: aboutClaim(lessons, claim, false) };
}

/** For parts that the server copied. */
export function judgeCopiedParts(
  source: Evidence,
  upload: UploadPlan,
  parts: readonly HeldPart[],
  found: Findings & { match: Digest | undefined; wasSampled?: boolean; isPinned: boolean },
  terms: Terms,
  lessons: Lessons,
): Judgement<UploadVerdict> {
  const { match, layout } = found;
  const standing = standingOnServer(match && proofBy(match), found.isPinned);
  if (match) return { next: standing };
  const isCutAlike = layout !== undefined && isSameCut(source.size, upload.cut, layout.cut);
  if (found.wasSampled && layout && !isCutAlike && !terms.partSize && !upload.isStamped) return { next: { layout } };
  const missed = claimsOf(source, lessons).find(
    (claim) => (claim.parts ? isCutAlike : claim.isSure) && foldParts(claim.algorithm, Boolean(claim.parts), parts),
  );
  const isRefuted = missed && (missed.isSure || missed.algorithm === ETAG);
  if (isRefuted && (!missed.parts || !layout?.rivals)) return { next: 'mismatch' };
  if (!layout?.rivals || (!isRefuted && upload.isStamped)) return { next: standing };
  // Where the receipts are no digests, as on SeaweedFS, another guess could not be tested either.
  const [cut, ...rivals] = layout.rivals.filter((size) => size >= (terms.limits?.minSize ?? 0)).slice(0, MAX_RECUTS);
  if (isRefuted && cut && !terms.isHurried && source.size <= MAX_SIZE_TO_REPEAT)
    return { next: { layout: { cut, rivals } } };
  return { next: withStamp(source, upload, found, terms) ?? standing, lesson: { losesEtags: true } };
}

/** A digest that the copy was to keep is lost. It may be worth writing again, to say what it was made from. */
function withStamp({ size }: Evidence, upload: UploadPlan, found: Findings, terms: Terms): Findings | undefined {
  const lacksStamp = terms.stamps && !terms.isDirect && !upload.isStamped;
  return lacksStamp && !found.isLayoutLost && size <= MAX_SIZE_TO_REPEAT ? { isLayoutLost: true } : undefined;
}
