import type { Cut } from '../layout.js';
import { ETAG, isComputable, USUAL_CHECKSUM } from './algorithms.js';
import { type Claiming, cheapest, type Digest, type Evidence, type Shape, survives } from './evidence.js';
import type { Judgement } from './judge.js';
import { aboutClaim, claimsOf, type Lessons } from './lessons.js';
import { isCertain, type Layout } from './plan-object.js';
import type { ReadCheck } from './standing.js';
import { readsTwice, type Terms } from './terms.js';

/** How an object that is read from start to end is checked. */
export interface ReadPlan {
  algorithm: string;
  /** What the bytes should match. Without one, only a second read can check them. */
  claim?: Digest;
  /** The parts that a composite claim is believed to stand for. */
  cut?: Cut;
  /** Bytes that miss the claim are damaged, as it cannot be anything else than it seems. */
  isBinding: boolean;
}

/** Nothing for a read that is not checked. */
export function planRead(
  source: Claiming,
  layout: Layout | undefined,
  terms: Pick<Terms, 'isWary' | 'isSourceLocal'>,
  lessons: Lessons,
): ReadPlan | undefined {
  const claim = cheapest(claimsOf(source, lessons).filter(({ parts }) => !parts || layout));
  if (!claim) return readsTwice(terms) ? { algorithm: USUAL_CHECKSUM, isBinding: false } : undefined;
  const { algorithm, parts, isSure } = claim;
  return { algorithm, claim, cut: parts ? layout?.cut : undefined, isBinding: isSure && (!parts || isCertain(layout)) };
}

/** `first` and `second` are the digests that the reads gave. `again` asks for a second. */
export function judgeRead(
  { claim, isBinding }: ReadPlan,
  [first, second]: readonly [string, string?],
  lessons: Lessons,
): Judgement<ReadCheck | 'again' | 'damaged'> {
  const isMatch = first === claim?.value;
  if (!isMatch && (isBinding || first !== second)) return { next: isBinding || second ? 'damaged' : 'again' };
  return { next: isMatch ? claim : 'twice', lesson: claim && aboutClaim(lessons, claim, isMatch) };
}

/** What a read's check means for the bytes that are relayed. A stream has no source to check. */
export function checkOfRelayed(source: Evidence | undefined, read: ReadCheck, isRecoded: boolean): ReadCheck {
  return !source?.size || (read && isRecoded) ? 'sure' : read;
}

/** The digests of the source that a relayed copy has too. */
export function keptByRelay(source: Evidence, shape: Shape, lessons: Lessons): Digest[] {
  const canBeSent = ({ algorithm, isSure }: Digest): boolean =>
    algorithm === ETAG || (isSure && (shape === 'whole' || isComputable(algorithm)));
  return claimsOf(source, lessons).filter((digest) => survives(digest, shape) && canBeSent(digest));
}
