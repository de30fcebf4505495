import { compareKeys } from '../../common/keys.js';
import type { ObjectInfo } from '../../storage/storage.js';

export async function* listInParallel(
  open: (startAfter: string | undefined) => AsyncIterable<ObjectInfo[]>,
  options: { prefix: string; startAfter?: string; stopAt?: string },
): AsyncIterable<ObjectInfo[]> {
  const { startAfter, stopAt } = options;
  for await (const page of open(startAfter)) {
    const wanted = stopAt === undefined ? page : page.filter(({ key }) => compareKeys(key, stopAt) <= 0);
    yield wanted;
    if (wanted.length < page.length) return;
  }
}
