import type { ObjectInfo } from '../../storage/storage.js';
import { Range } from './range.js';
import { ReadAhead } from './read-ahead.js';

/**
 * The keys under `prefix` in (startAfter, stopAt], in order, listed as several ranges at once.
 * `open` gives the ordered pages after any key, at one request each.
 *
 * It makes at most twice the requests of a serial listing and holds at most 32 pages. A listing that is
 * out of order from its first pages is passed on as it comes; once split, it throws `UnorderedListing`.
 */
export async function* listInParallel(
  open: (startAfter: string | undefined) => AsyncIterable<ObjectInfo[]>,
  options: { prefix: string; startAfter?: string; stopAt?: string },
): AsyncIterable<ObjectInfo[]> {
  const pages = new ReadAhead(open, options.prefix, new Range(options.startAfter, options.stopAt));
  try {
    for (let page = await pages.next(); page; page = await pages.next()) yield page;
  } finally {
    pages.close();
  }
}
