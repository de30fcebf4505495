import type { ObjectDetails, Range, Storage } from '../../src/index.js';
import { KiB, md5 } from '../support/index.js';

/** A remote source whose objects all hold `bytes`, and which counts what it hands out. */
export function countingSource(keys: string[], bytes: Buffer, more: Partial<ObjectDetails> = {}) {
  const common = { size: bytes.length, modified: 0, version: 'one', etag: md5(bytes), ...more };
  const detailsOf = (key: string) => ({ key, ...common, attributes: { headers: {}, metadata: {} } });
  async function* body({ start, end }: Range) {
    for (let at = start; at < end; at += 16 * KiB) {
      const chunk = bytes.subarray(at, Math.min(end, at + 16 * KiB));
      source.bytesRead += chunk.length;
      yield chunk;
    }
  }
  const source = {
    bytesRead: 0,
    address: (key: string) => `stand-in://source/${key}`,
    async *list(_prefix, { startAfter = '' }) {
      yield keys.filter((key) => key > startAfter).map(detailsOf);
    },
    stat: async (key: string) => detailsOf(key),
    read: async ({ key }, range = { start: 0, end: bytes.length }) => ({ details: detailsOf(key), body: body(range) }),
    write: () => Promise.reject(new Error('it can only be read')),
    delete: () => Promise.reject(new Error('it can only be read')),
  } satisfies Storage & { bytesRead: number };
  return source;
}
