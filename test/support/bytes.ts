import { isUtf8 } from 'node:buffer';
import { createCipheriv, createHash } from 'node:crypto';

export type Content = string | Uint8Array;

export const KiB = 1024;
export const MiB = 1024 * KiB;

/** The same bytes for the same seed. They never repeat, so a misplaced range shows. */
export function seededBytes(size: number, seed: string | number = 0) {
  const key = createHash('md5').update(String(seed)).digest();
  return createCipheriv('aes-128-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(size));
}

export const md5 = (content: Content) => createHash('md5').update(content).digest('hex');

/** Short text as it is, anything else as its size and digest: `toEqual` takes seconds on a large Buffer. */
export function comparable(content: Content) {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  if (bytes.length <= 4 * KiB && isUtf8(bytes)) return Buffer.from(bytes).toString();
  return `<${bytes.length} bytes, md5 ${md5(bytes)}>`;
}

/** What `readFolder` and `bucket.contents` return when they hold exactly these files. */
export const contentsOf = (files: Record<string, Content>) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [name, comparable(content)]));
