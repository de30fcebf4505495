import { badDigestError, blame, CrossbucketError } from '../../common/errors.js';
import { cutThatFits } from '../bytes/matching.js';
import { costOf } from '../engine/lanes.js';
import { spread } from '../engine/spread.js';
import { MAX_SIZE_TO_RECUT } from '../etag-trust.js';
import type { Copy } from '../link.js';
import type { PartUpload, Piece } from '../resume/part-upload.js';
import { isProven, markProven } from '../resume/upload-record.js';
import { hasOpaqueEtags } from './put-part.js';

const MAX_ROUNDS = 4;

/**
 * Reads the source again for every part that is not yet proven, and sends those that differ again,
 * until two reads agree or `isSettled`. Returns whether any part had been wrong.
 */
export async function readAgain(
  { source, link }: Copy,
  upload: PartUpload,
  pieces: Piece[],
  resend: (piece: Piece) => Promise<void>,
  isSettled: () => boolean,
): Promise<boolean> {
  const { engine } = link;
  const unproven = pieces.filter(({ number }) => !isProven(upload.record, number));
  const storedMd5 = ({ number }: Piece): string | undefined => upload.parts.get(number)?.md5;
  if (link.isDirect && !unproven.every(storedMd5)) {
    for (const part of await upload.listParts()) upload.parts.set(part.number, part);
  }
  // An earlier run's part went out with its MD5, which proves it only if this server looks at that.
  const wasChecked = async ({ number }: Piece): Promise<boolean> =>
    upload.record.checked === true && !upload.record.check && (await hasOpaqueEtags(link, upload, number));
  let repaired = false;
  let settled = false;
  await spread(engine, unproven, costOf(pieces[0]?.size ?? 0), async (piece) => {
    for (let round = 0; !settled; round++) {
      if (round === MAX_ROUNDS) {
        throw blame(badDigestError(`the bytes of part ${piece.number} differ each time they are read`), 'source');
      }
      const { md5 } = await source.digest(piece.range, { md5: true, split: true });
      engine.lanes.confirm(costOf(piece.size));
      if (md5 !== storedMd5(piece) && !(await wasChecked(piece))) {
        await resend(piece);
        repaired = true;
        settled = isSettled();
        if (md5 !== storedMd5(piece)) continue;
      }
      markProven(upload.record, piece.number);
      upload.site.journal.saveSoon();
      engine.control.onAdvance?.();
      return;
    }
  });
  return repaired;
}

/** Where the part size was a guess and another fits the ETag, the object starts over with that one. */
export async function tryRivalCuts({ source, link }: Copy, upload: PartUpload): Promise<void> {
  const { trust } = link.origin;
  const { check, cut, proven } = upload.record;
  if (check !== 'parts' || proven || source.object.size > MAX_SIZE_TO_RECUT) return;
  const fitting = await cutThatFits(source, await trust.rivalsOf(source, cut), source.object.etag);
  if (fitting === undefined) return;
  trust.fit(source.object, fitting);
  throw new CrossbucketError('WrongCut', 'the source was cut into other parts than guessed', { side: 'source' });
}
