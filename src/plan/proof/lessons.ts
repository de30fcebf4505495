import type { Foresight } from '../../storage/storage.js';
import { ETAG } from './algorithms.js';
import { type Claiming, type Digest, digestsOf } from './evidence.js';

const MISSES_TO_DISTRUST = 3;
/** In place of a count of misses: one match shows that such ETags are digests here, whatever else is met. */
const TRUSTED = -1;
/** Stands for every algorithm that has not been tried. */
const OTHERS = '*';

type Taking = Foresight['takesChecksums'];

/** What a run has learnt about a source and a destination. Plain data, so that a thread can be told. */
export interface Lessons {
  /** How often two reads of a source agreed with each other, and not with its ETag. */
  plainMisses?: number;
  multipartMisses?: number;
  /** It gave an object its ETag, so it is the first guess for the next. */
  partSize?: number;
  hidesPartSizes?: boolean;
  /** An object's ETag was lost on the way, though it was expected to last. */
  losesEtags?: boolean;
  /** The last object that was written by one call could flow through without being held. */
  flows?: boolean;

  /** The destination's ETags are no MD5s. Unknown while absent. */
  opaqueEtags?: boolean;
  /** By algorithm, whether the destination checks and stores it. */
  checksums?: Readonly<Record<string, Taking>>;
  /** It does not merely ignore those that it does not take. */
  partsRefuseChecksums?: boolean;
  refusesTrailers?: boolean;
  /** It takes no part without a digest ahead, as under Object Lock. */
  demandsDigests?: boolean;
  partCopiesRefuseChecksums?: boolean;
  copiesKeepChecksums?: Foresight['copiesKeepChecksums'];
  /** By kind of change to the headers or metadata, whether a copy inside the storage makes it. */
  copiesChange?: Readonly<Record<string, boolean | undefined>>;
}

/** The one place where lessons change. */
export class Notebook {
  lessons: Readonly<Lessons>;

  constructor(lessons: Lessons = {}) {
    this.lessons = lessons;
  }

  learn(lesson: Lessons | undefined): void {
    if (lesson) this.lessons = { ...this.lessons, ...lesson };
  }
}

/** Nothing while that is unknown. */
export function takesChecksum({ checksums }: Lessons, algorithm: string): Taking {
  return checksums?.[algorithm] ?? checksums?.[OTHERS];
}

/** Whether a copy that the storage makes with one call has its source's checksum. Nothing while that is unknown. */
export function copyKeepsChecksum(source: Claiming, replaces: boolean, lessons: Lessons): boolean | undefined {
  const { copiesKeepChecksums: which, opaqueEtags } = lessons;
  const isPlain = !replaces && !source.opaqueEtag && opaqueEtags === false;
  return isPlain ? which !== 'none' : which && which === 'all';
}

export function aboutAllChecksums(takes: Taking): Lessons {
  return { checksums: { [OTHERS]: takes } };
}

/** A server that fails the first algorithm that it is shown is shown no other. */
export function aboutChecksum(lessons: Lessons, algorithm: string, takes: boolean): Lessons | undefined {
  const { checksums = {} } = lessons;
  if (takesChecksum(lessons, algorithm) === takes) return undefined;
  const isFirst = !takes && !Object.values(checksums).includes(true);
  return { checksums: { ...checksums, [isFirst ? OTHERS : algorithm]: takes } };
}

/** A digest was found to be that of its object's bytes, or two reads agreed that it is not. */
export function aboutClaim(lessons: Lessons, { algorithm, parts }: Digest, matched: boolean): Lessons | undefined {
  if (algorithm !== ETAG) return matched ? undefined : { losesEtags: true };
  const kind = parts ? 'multipartMisses' : 'plainMisses';
  const misses = lessons[kind] ?? 0;
  if (matched) return misses === TRUSTED ? undefined : { [kind]: TRUSTED };
  return { losesEtags: true, [kind]: misses === TRUSTED ? misses : misses + 1 };
}

/** The digests that are worth checking bytes against. */
export function claimsOf(source: Claiming, lessons: Lessons): Digest[] {
  const isDistrusted = ({ algorithm, parts }: Digest): boolean =>
    algorithm === ETAG && ((parts ? lessons.multipartMisses : lessons.plainMisses) ?? 0) >= MISSES_TO_DISTRUST;
  const digests = digestsOf(source);
  return digests.some(isDistrusted) ? digests.filter((digest) => !isDistrusted(digest)) : digests;
}
