import { looksLikeMd5 } from '../../common/etag.js';
import { MiB } from '../../common/units.js';
import { DEFAULT_PART_SIZE } from '../../plan/layout.js';

/** A larger object is quicker in parts, and can be resumed. */
export const MAX_WHOLE_ON_SERVER: number = 256 * MiB;
/** No bytes pass through us, so parts can be larger and requests fewer. */
export const PART_SIZE_ON_SERVER: number = 64 * MiB;
/** One write keeps an MD5 ETag and needs no hashing, which is worth a longer request. */
const MAX_WHOLE_WITH_MD5 = 16 * MiB;

/** The largest object that is streamed with one write, unless a part size is given. */
export function maxWholeStreamed(etag: string | undefined, hurried: boolean | undefined): number {
  return looksLikeMd5(etag) && !hurried ? MAX_WHOLE_WITH_MD5 : DEFAULT_PART_SIZE;
}
