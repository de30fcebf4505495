import { badDigestError, blame, CrossbucketError, codeOf, ignoring } from '../../common/errors.js';
import type { Receipt } from '../../storage/storage.js';
import { EtagHasher } from '../bytes/etag-hasher.js';
import { Source } from '../bytes/source.js';
import type { Attempt } from '../engine/attempt.js';
import type { Target } from '../link.js';

/**
 * Makes a single write, with retries, and checks its receipt. Returns whether the destination confirmed
 * the bytes. `BadDigest` is thrown at once: the same bytes sent again may well be the same wrong bytes.
 */
export async function confirmedWrite(
  target: Target,
  sentMd5: () => string | undefined,
  write: (attempt: Attempt) => Promise<Receipt>,
): Promise<boolean> {
  const { link } = target;
  let mayHaveLanded = false;
  let receipt: Receipt;
  try {
    receipt = await link.engine.retrier.run(link.to, (attempt) => {
      mayHaveLanded = attempt.number > 0;
      return write(attempt).catch((error) => rethrowFinalBadDigest(error, attempt));
    });
  } catch (error) {
    // A write that may create only meets its own first try, when the reply to that was lost.
    const isEcho = mayHaveLanded && codeOf(error) === 'ObjectExists';
    if (isEcho && (await readBack(target))?.md5 === (sentMd5() ?? '')) return true;
    throw error;
  }
  const md5 = sentMd5();
  if (md5 && receipt.md5 && receipt.md5 !== md5 && !link.hasOpaqueEtags) await explainReceipt(target, md5, receipt);
  return Boolean((md5 && (link.traits.checksDigests || receipt.md5 === md5)) || receipt.checksum);
}

export function rethrowFinalBadDigest(error: unknown, attempt: Attempt): never {
  const failure = blame(attempt.reason ?? error);
  if (failure.code === 'BadDigest') failure.action = 'fail';
  throw failure;
}

/** Either this server's ETags are no MD5s, or it ignores Content-MD5 and has stored wrong bytes. */
async function explainReceipt(target: Target, md5: string, receipt: Receipt): Promise<void> {
  const { link, key } = target;
  const stored = await readBack(target);
  if (stored?.md5 === md5) {
    link.hasOpaqueEtags = true;
    return;
  }
  if (!stored) {
    throw new CrossbucketError('Unconfirmed', "the destination's ETag is not the MD5 of what was sent", {
      side: 'dest',
      cure: 'Allow s3:GetObject there, so that the copy can be read back.',
    });
  }
  if (stored.md5 === receipt.md5) {
    const wrong = [{ key, version: stored.version }];
    await link.engine.retrier.run(link.to, (attempt) => link.to.storage.delete(wrong, attempt), { tidying: true });
  }
  throw blame(badDigestError('the destination stored other bytes than were sent'), 'dest');
}

async function readBack({ link, key }: Target): Promise<{ md5: string; version: string } | undefined> {
  const object = await link.engine.stat(link.to, key).catch(ignoring('AccessDenied'));
  if (!object) return undefined;
  const hasher = new EtagHasher(object.size, undefined);
  for await (const chunk of new Source(link.engine, link.to, object).inOrder()) hasher.update(chunk);
  return { md5: hasher.etag(), version: object.version };
}
