import type { PartLimits } from '../../storage/multipart.js';

/** What holds for all the copies of a run to one destination. Plain data, so that a thread can be told. */
export interface Terms {
  /** The source is on this machine, so reading it twice is cheap and reading it once is sure. */
  isSourceLocal: boolean;
  /** A disk: what is handed over is what is stored, and no digest is asked for or given. */
  isDirect: boolean;
  /** The destination refuses bytes that do not match the MD5 ahead of them. */
  checksMd5: boolean;
  /** Absent if it takes no parts. */
  limits?: PartLimits;
  partsTakeChecksums: boolean;
  /** A source without a digest is read twice. */
  isWary: boolean;
  /** The checksum that the user wants copies to be stored with. */
  algorithm?: string;
  stamps: boolean;
  /** Up to this size an object lies in one buffer. */
  bufferSize: number;
  partSize?: number;
  /** Even a small object is written in parts. */
  needsParts?: boolean;
  /** The most that one request should move, as a time limit is near. `partSize` outranks it. */
  largestPart?: number;
  isHurried: boolean;
}

/** Whether a source without a digest is checked by a second read. */
export function readsTwice({ isWary, isSourceLocal }: Pick<Terms, 'isWary' | 'isSourceLocal'>): boolean {
  return isWary && !isSourceLocal;
}
