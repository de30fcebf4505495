import { type Digest, proofBy } from './evidence.js';
import type { Terms } from './terms.js';

/**
 * What confirmed a copy.
 * - `etag`: its bytes add up to the source's ETag.
 * - `checksum`: they add up to the source's stored checksum, or a digest of the whole object was confirmed.
 * - `parts`: a digest of each part was confirmed.
 * - `server`: the storage copied or renamed the pinned version itself.
 * - `size`: there was no digest to check, only the length.
 */
export type Proof = 'etag' | 'checksum' | 'parts' | 'server' | 'size';

/** What may be said of a copy. */
export interface Standing {
  proof: Proof;
  /** Only its size, or the server's word, vouches for it. */
  unproven?: true;
}

/**
 * What vouches for a read: the source's digest that it matched, or a second read that agreed. It is `sure` if it needs
 * no check, or if the bytes that were checked are not those that are written.
 */
export type ReadCheck = Digest | 'twice' | 'sure' | undefined;

/** What was found on the two legs of bytes that came this way. */
export interface Legs {
  size: number;
  read: ReadCheck;
  isConfirmed: boolean;
  inParts?: boolean;
}

/** For every streamed copy: whole, in parts, or relayed. */
export function standingOf(
  { size, read, isConfirmed, inParts }: Legs,
  { isDirect, isSourceLocal }: Pick<Terms, 'isDirect' | 'isSourceLocal'>,
): Standing {
  if (isConfirmed && typeof read === 'object') return { proof: proofBy(read) };
  if (isConfirmed && (read === 'twice' || !isDirect)) return { proof: inParts ? 'parts' : 'checksum' };
  // From this machine to its own disk, no link lies in between that a digest would have to cover.
  const needsNoDigest = size === 0 || (isDirect && (isSourceLocal || read === 'sure'));
  return needsNoDigest ? { proof: 'size' } : { proof: 'size', unproven: true };
}

/** For a copy inside the storage. A digest ties it to its source, or a condition that is known to be heeded. */
export function standingOnServer(match: 'etag' | 'checksum' | undefined, isPinned: boolean): Standing {
  if (match === 'checksum') return { proof: match };
  return match || isPinned ? { proof: 'server' } : { proof: 'server', unproven: true };
}
