import { badDigestError, blame, codeOf } from '../../common/errors.js';
import type { Part, PartPlace } from '../../storage/multipart.js';
import type { Receipt } from '../../storage/storage.js';
import { type Digests, digestsOf, lengthOf, type WantedDigests } from '../bytes/digests.js';
import { sendHeld } from '../bytes/send.js';
import type { Link } from '../link.js';
import type { PartUpload } from '../resume/part-upload.js';

const WRONG_MD5 = '0'.repeat(32);

/** CRC32 costs a seventh of MD5, but is enough only where the destination is known to check it. */
export function digestsToSend(link: Link, { record }: PartUpload): WantedDigests {
  const isCrc32Enough = record.crc32 && link.echoesCrc32 && !record.check;
  return { crc32: record.crc32, md5: !isCrc32Enough };
}

export function asksForCrc32(link: Link): boolean {
  return link.to.storage.multipart?.takesCrc32 === true && link.echoesCrc32 !== false;
}

/** Sends a part that is in memory, with its digests ahead of it. */
export async function putHeldPart(
  link: Link,
  upload: PartUpload,
  place: PartPlace,
  held: Buffer[],
  { reach, known }: { reach?: (position: number) => void; known?: Digests },
): Promise<Part> {
  const { engine, to } = link;
  const digests = known ?? (link.isDirect ? {} : await digestsOf(engine, held, digestsToSend(link, upload)));
  return engine.retrier.run(to, async (attempt) => {
    const receipt = await sendHeld(engine, held, to, attempt, { ...digests, reach }, (body) =>
      upload.site.multipart.putPart(upload.upload, place, body, attempt),
    );
    return confirmedPart(link, upload, { number: place.number, size: lengthOf(held) }, digests, receipt);
  });
}

/** Checks the receipt for a part that went out with digests. The result's MD5 is ours, whatever its ETag. */
export async function confirmedPart(
  link: Link,
  upload: PartUpload,
  { number, size }: Pick<Part, 'number' | 'size'>,
  sent: Digests,
  receipt: Receipt,
): Promise<Part> {
  if (sent.checksum && sent.md5) link.echoesCrc32 = receipt.checksum !== undefined;
  const isUnchecked = sent.checksum && !sent.md5 && !receipt.checksum;
  const isContradicted = sent.md5 && receipt.md5 && sent.md5 !== receipt.md5 && !receipt.checksum;
  if (isUnchecked) link.echoesCrc32 = false;
  if (isUnchecked || (isContradicted && !(await hasOpaqueEtags(link, upload, number)))) {
    throw blame(badDigestError(`the destination did not confirm the bytes of part ${number}`), 'dest');
  }
  return { ...receipt, number, size, md5: sent.md5 ?? receipt.md5 };
}

/** A server that refuses a wrong MD5 has checked ours, so an ETag that differs from it is no MD5. */
export async function hasOpaqueEtags(link: Link, upload: PartUpload, number: number): Promise<boolean> {
  link.refusesWrongMd5 ??= refusesWrongMd5(link, upload, number);
  const refuses = await link.refusesWrongMd5.catch((error) => {
    link.refusesWrongMd5 = undefined;
    throw error;
  });
  link.hasOpaqueEtags ||= refuses;
  return refuses;
}

/** Sends one byte with a wrong MD5. Should it be taken, it replaces only the part that is about to be sent again. */
async function refusesWrongMd5(
  { engine, to }: Link,
  { site, upload, record }: PartUpload,
  number: number,
): Promise<boolean> {
  const held = [Buffer.alloc(1)];
  // In an upload that was begun with CRC32, AWS refuses a part without one before it looks at the MD5.
  const { checksum } = await digestsOf(engine, held, { crc32: record.crc32 });
  return engine.retrier.run(to, async (attempt) => {
    try {
      await sendHeld(engine, held, to, attempt, { md5: WRONG_MD5, checksum }, (body) =>
        site.multipart.putPart(upload, { number, offset: 0 }, body, attempt),
      );
      return false;
    } catch (error) {
      if (codeOf(error) === 'BadDigest') return true;
      throw error;
    }
  });
}
