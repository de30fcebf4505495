import { CrossbucketError } from '../common/errors.js';
import type { Body } from './storage.js';

/** A body's chunks. It throws rather than pass on a byte too many, or end with one too few. */
export async function* exactly({ length, chunks }: Pick<Body, 'length' | 'chunks'>): AsyncGenerator<Uint8Array> {
  let seen = 0;
  for await (const chunk of chunks) {
    seen += chunk.length;
    if (seen > length) break;
    if (chunk.length > 0) yield chunk;
  }
  if (seen !== length) throw new CrossbucketError('LengthMismatch', `the body is not the ${length} bytes announced`);
}
