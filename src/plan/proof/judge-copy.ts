import { type Attributes, type ObjectDetails, STAMP_FIELD } from '../../storage/storage.js';
import { compareDigests } from './compare.js';
import { type Evidence, isTelling } from './evidence.js';
import type { Judgement } from './judge.js';
import { type Lessons, takesChecksum } from './lessons.js';
import { type Standing, standingOnServer } from './standing.js';

/** How the server was asked for a copy by one call. */
export interface CopyOrder {
  /** The condition on the source is known to be heeded. */
  isPinned: boolean;
  wasReplaced: boolean;
  /** The attributes that it was given, unless it is known to heed them. */
  doubted?: Attributes;
}

/**
 * - `look`: the reply does not tell, and looking up the copy might.
 * - `mismatch`: it has other bytes.
 * - `ignored`: it has its source's attributes, and not those that it was given.
 */
export type CopyVerdict = (Standing & { lostChecksum?: boolean }) | 'look' | 'mismatch' | 'ignored';

/** `made` is the copy, as the reply or a lookup shows it. */
export function judgeCopy(
  source: Evidence,
  made: Evidence,
  { isPinned, wasReplaced, doubted }: CopyOrder,
  lessons: Lessons,
): Judgement<CopyVerdict> {
  const shown = made.attributes && (made as Shown);
  const digests = compareDigests(source, made);
  const hasSameEtag = made.etag === source.etag && isTelling(source.etag);
  const match = digests?.is === 'same' && digests.by === 'checksum' ? digests.by : hasSameEtag ? 'etag' : undefined;
  const differs = !match && (made.size !== source.size || digests?.is === 'changed');
  const lacksChecksum =
    source.checksum && !made.checksum && takesChecksum(lessons, source.checksum.algorithm) !== false;
  const replacement = doubted && judgeReplacement(source as Shown, doubted, shown, lessons);

  const isInDoubt = differs || (!match && !isPinned) || lacksChecksum || replacement?.next === 'look';
  if (isInDoubt && !shown && !made.isClosed) return { next: 'look' };
  if (differs) return { next: 'mismatch' };
  const lesson = shown && { ...replacement?.lesson, ...(made.opaqueEtag && { opaqueEtags: true }) };
  if (replacement?.next === 'ignored') return { next: 'ignored', lesson };
  const standing = standingOnServer(match, isPinned);
  if (!shown || !lacksChecksum) return { next: standing, lesson };
  const sparesPlain = (wasReplaced || source.opaqueEtag || made.opaqueEtag) && lessons.copiesKeepChecksums !== 'none';
  return {
    next: { ...standing, lostChecksum: true },
    lesson: { ...lesson, copiesKeepChecksums: sparesPlain ? 'plain' : 'none' },
  };
}

type Shown = Pick<ObjectDetails, 'attributes' | 'tagCount'>;

/** One way in which a copy is to differ from its source. A server treats all of one kind alike. */
interface Change {
  kind: string;
  isMadeIn(copy: Shown): boolean;
}

/**
 * Whether a server gives a copy the attributes that it is told to. SeaweedFS keeps the source's headers, metadata and
 * tags, without a word. Without `made` it goes by the lessons, and `look` says that only a copy can tell.
 */
export function judgeReplacement(
  source: Shown,
  wanted: Attributes,
  made: Shown | undefined,
  { copiesChange = {} }: Lessons,
): Judgement<'replaced' | 'ignored' | 'look'> {
  const changes = changesOf(source.attributes, wanted);
  // Other tags are read back in any case.
  const losesTags = source.tagCount && wanted.tags && Object.keys(wanted.tags).length === 0;
  if (losesTags) changes.push({ kind: 'tags removed', isMadeIn: ({ tagCount }) => !tagCount });
  const known = { ...copiesChange };
  if (made) {
    for (const { kind } of changes) known[kind] = changes.every((each) => each.kind !== kind || each.isMadeIn(made));
  }
  const lesson = made && { copiesChange: known };
  if (changes.some(({ kind }) => known[kind] === false)) return { next: 'ignored', lesson };
  return { next: changes.every(({ kind }) => known[kind]) ? 'replaced' : 'look', lesson };
}

function changesOf(source: Attributes, wanted: Attributes): Change[] {
  return (['headers', 'metadata'] as const).flatMap((group) =>
    Object.keys({ ...source[group], ...wanted[group] }).flatMap((name) => {
      const [before, after] = [source[group][name], wanted[group][name]];
      // A new stamp may be left out for lack of room.
      if (before === after || (name === STAMP_FIELD && before === undefined)) return [];
      const kind = `${group} ${before === undefined ? 'added' : after === undefined ? 'removed' : 'changed'}`;
      // A server may fill in a default, or respell a name.
      const isMadeIn = ({ attributes: copy }: Shown): boolean =>
        (copy[group][name] ?? copy[group][name.replaceAll('_', '-')]) !== before;
      return [{ kind, isMadeIn }];
    }),
  );
}
