import type { Cut } from '../../plan/layout.js';

/** What a later process must know about an open upload, and cannot learn from the destination. */
export interface UploadRecord {
  key: string;
  /** Among several, from 0. */
  destination: number;
  /** Absent while the request that begins it is under way. */
  id?: string;
  since: number;
  /** `stream`, or the name of the copier. */
  via: string;
  /** Of the source's version and the options. Absent when the bytes cannot be read again. */
  fingerprint?: string;
  cut: Cut;
  /** How the source is checked: its ETag against the MD5s of our `parts` or the `whole` in order, or by reading `twice`. */
  check?: 'parts' | 'whole' | 'twice';
  /** The cut that the ETag is believed to stand for, when the check is `whole`. */
  etagCut?: Cut;
  /** Every part goes out with a digest, so the destination holds none that it has not checked. */
  checked?: boolean;
  crc32?: boolean;
  /** A character per part: `1` once the source need not be read again for it. */
  proven?: string;
  /** 22 characters per part, its MD5 in base64url, where the destination's ETags do not tell. */
  md5s?: string;
  /** How many parts the `whole` check has taken in, and the state of its MD5s after them. */
  settled?: { parts: number; states: string[] };
}

const MD5_WIDTH = 22;

export function isProven({ proven = '' }: UploadRecord, part: number): boolean {
  return cell(proven, part, 1) === '1';
}

export function markProven(record: UploadRecord, part: number): void {
  record.proven = withCell(record.proven ?? '', part, '1');
}

export function forgetProof(record: UploadRecord, part: number): void {
  if (isProven(record, part)) record.proven = withCell(record.proven ?? '', part, '.');
}

export function notedMd5({ md5s = '' }: UploadRecord, part: number): string | undefined {
  const text = cell(md5s, part, MD5_WIDTH);
  return text === '' || text.startsWith('.') ? undefined : Buffer.from(text, 'base64url').toString('hex');
}

export function noteMd5(record: UploadRecord, part: number, md5: string): void {
  record.md5s = withCell(record.md5s ?? '', part, Buffer.from(md5, 'hex').toString('base64url'));
}

export function forgetMd5(record: UploadRecord, part: number): void {
  record.md5s = withCell(record.md5s ?? '', part, '.'.repeat(MD5_WIDTH));
}

export function isUploadRecord(value: unknown): value is UploadRecord {
  const { key, destination, id, since, via, cut, etagCut, proven, md5s, settled } = (value ?? {}) as UploadRecord;
  return (
    [key, via].every((field) => typeof field === 'string') &&
    [id, proven, md5s].every((field) => field === undefined || typeof field === 'string') &&
    [destination, since].every(Number.isSafeInteger) &&
    (settled === undefined || (Number.isSafeInteger(settled?.parts) && settled.parts >= 0)) &&
    [cut].flat().length > 0 &&
    [cut, etagCut ?? 1].flat().every((size) => Number.isSafeInteger(size) && size > 0)
  );
}

function cell(cells: string, part: number, width: number): string {
  return cells.slice((part - 1) * width, part * width);
}

function withCell(cells: string, part: number, text: string): string {
  const start = (part - 1) * text.length;
  return cells.padEnd(start, '.').slice(0, start) + text + cells.slice(start + text.length);
}
