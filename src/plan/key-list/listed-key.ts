import { type CrossbucketError, usageError } from '../../common/errors.js';
import { printable } from '../../common/printable.js';

export interface ListedKey {
  /** The whole key when there is a `bucket`; otherwise relative to the source. */
  key: string;
  bucket?: string;
  versionId?: string;
}

export interface Place {
  file: string;
  /** From 1. */
  line: number;
}

const LONGEST_QUOTE = 60;

export function listError({ file, line }: Place, problem: string, cure: string): CrossbucketError {
  return usageError(`${printable(file)}, line ${line}: ${problem}`, cure);
}

/** A piece of the file, made fit for a message. */
export function quote(text: string): string {
  return `"${printable(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text)}"`;
}
