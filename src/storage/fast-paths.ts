import type { Multipart, PartPlace, Upload } from './multipart.js';
import type { Call, ObjectInfo, Range, Receipt, WriteOptions } from './storage.js';

/** Copies inside the storage. Any lasting error counts as a refusal, and the next route is tried. */
export interface Copier {
  /** Tells copiers apart in a journal. */
  readonly name: string;
  /** The bytes cross this machine's own disks, so a bandwidth limit is meant for them too. */
  readonly local?: boolean;
  /** It is expected to be allowed, as one identity has both sides. */
  readonly isLikely?: boolean;
  /** It is known to copy nothing but the very version that is asked for, with the attributes that it is given. */
  readonly isPinned?: boolean;
  /** Headers that a copy may get only when it is given its attributes. */
  readonly doubtfulHeaders?: readonly string[];
  /** It is known to drop one of those. */
  readonly dropsHeaders?: boolean;
  /** False for options that it would ignore, or might. */
  honours(options: CopyOptions): boolean;
  /** Throws `ObjectChanged` when the source is no longer this version. Without a receipt, it vouches for the copy. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a copier may return nothing
  copy(source: ObjectInfo, key: string, options: CopyOptions, call: CopyCall): Promise<Receipt | void>;
  /** Throws if the destination's own identity cannot read a copy that was made under another. */
  assertReadable?(key: string, call: Call): Promise<void>;
  readonly parts?: PartCopier;
}

export interface PartCopier {
  readonly multipart: Multipart;
  /** Throws if the copy is sure to be refused, which saves beginning an upload and aborting it. */
  readonly preflight?: (source: ObjectInfo, call: Call) => Promise<void>;
  copyPart(upload: Upload, part: PartPlace, source: ObjectInfo, range: Range, call: Call): Promise<Receipt>;
}

/** Without `attributes`, the copy gets the source's. */
export type CopyOptions = Omit<WriteOptions, 'attributes'> &
  Partial<Pick<WriteOptions, 'attributes'>> & {
    checksumAlgorithm?: string;
    /** It is given an ACL afterwards, so it must belong to the destination's own identity. */
    getsAcl?: boolean;
    /** Its source is locked, and it must not be until it is proven. */
    getsLock?: boolean;
    noAnnotations?: boolean;
  };

export interface CopyCall extends Call {
  /** Reports the bytes copied so far. The copy stands still until a returned promise settles. */
  pace?(bytesDone: number): Promise<void> | undefined;
}

export interface Renamer {
  /** False when these two places cannot be joined by a rename. */
  rename(source: ObjectInfo, key: string, options: Pick<WriteOptions, 'createOnly'>): Promise<boolean>;
}
