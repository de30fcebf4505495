import { CrossbucketError } from '../../common/errors.js';
import { looksLikeMd5 } from '../../common/etag.js';
import type { Cut } from '../../plan/layout.js';
import type { ObjectDetails } from '../../storage/storage.js';
import { EtagHasher } from '../bytes/etag-hasher.js';
import { type Source, splitAfterFirstByte } from '../bytes/source.js';
import type { EtagTrust } from '../etag-trust.js';

interface CheckedRead {
  /** Each is the reader's to keep. The last comes only once the whole has been checked. */
  chunks: AsyncGenerator<Buffer>;
  /** Known once `chunks` has ended. */
  matchedEtag(): boolean;
}

/** Reads an object from start to end, and checks it against its ETag or, failing that, a second read. */
export function checkedRead(
  source: Source,
  details: ObjectDetails,
  trust: EtagTrust,
  cut: Cut | undefined,
): CheckedRead {
  const { size, etag } = details;
  const expects = trust.expects(details) && (looksLikeMd5(etag) || cut !== undefined);
  let matched = false;

  async function check(found: string): Promise<void> {
    matched = expects && found === etag;
    if (matched) return trust.hit(details);
    const again = new EtagHasher(size, cut);
    for (const range of splitAfterFirstByte(source.whole)) {
      for await (const chunk of source.inOrder(range)) again.update(chunk);
    }
    if (again.etag() !== found) {
      throw new CrossbucketError('BadRead', 'the bytes were damaged on their way from the source', {
        side: 'source',
        cure: 'Check proxies and the network, then run again.',
      });
    }
    if (expects) trust.miss(details);
  }

  async function* chunks(): AsyncGenerator<Buffer> {
    const hasher = expects || source.isReadTwice ? new EtagHasher(size, cut) : undefined;
    for await (const chunk of source.inOrder()) {
      const own = Buffer.from(chunk);
      hasher?.update(own);
      if (hasher?.position === size) await check(hasher.etag());
      yield own;
    }
  }
  return { chunks: chunks(), matchedEtag: () => matched };
}
