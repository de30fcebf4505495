import { CrossbucketError, codeOf, messageOf } from '../../common/errors.js';
import type { Part } from '../../storage/multipart.js';
import type { Receipt } from '../../storage/storage.js';
import { type Digests, digesting, digestsOf } from '../bytes/digests.js';
import type { Tap } from '../bytes/meter.js';
import { sendPiped } from '../bytes/send.js';
import type { Attempt } from '../engine/attempt.js';
import type { Copy } from '../link.js';
import type { PartUpload, Piece } from '../resume/part-upload.js';
import { rethrowFinalBadDigest } from './confirm-write.js';
import type { OrderedCheck } from './ordered-check.js';
import { confirmedPart, digestsToSend, putHeldPart } from './put-part.js';

const MAX_ROUNDS = 5;

export interface Sending {
  /** Told how many bytes of the part have gone out. */
  reach?: (position: number) => void;
  /** Gets the bytes that the destination ends up with, when it is this part's turn. */
  ordered?: OrderedCheck;
  /** The result must have an MD5 of our own reading. */
  careful?: boolean;
}

/** Brings one range of the source into one part, at the least cost that still lets it be proven. */
export class PartSender {
  readonly #copy: Copy;
  readonly #upload: PartUpload;

  constructor(copy: Copy, upload: PartUpload) {
    this.#copy = copy;
    this.#upload = upload;
  }

  async send(piece: Piece, sending: Sending): Promise<Part> {
    const { source, link } = this.#copy;
    const { ordered, careful } = sending;
    const digestsFirst = !link.isDirect && (this.#upload.record.checked || careful);
    // A short last part that held memory until its turn could starve the longer ones before it.
    const sizeToHold = ordered ? ordered.partSize : piece.size;
    if (link.engine.pool.canHold(sizeToHold) && (ordered || (digestsFirst && !source.isLocal))) {
      return this.#sendHeld(piece, sending);
    }
    await ordered?.turn(piece.number);
    const earlier = ordered && this.#upload.parts.get(piece.number);
    if (earlier) {
      const { md5 } = await source.digest(piece.range, { md5: true, alsoTap: () => ordered.tap() });
      if (md5 === earlier.md5) return earlier;
    }
    await this.#upload.disown(piece.number);
    return digestsFirst ? this.#sendAfterReading(piece, sending) : this.#sendAtOnce(piece, sending);
  }

  #sendHeld(piece: Piece, { reach, ordered }: Sending): Promise<Part> {
    const { source, link } = this.#copy;
    return link.engine.pool.using(piece.size, async (lease) => {
      const { chunks } = await source.hold(piece.range, lease);
      const earlier = ordered && this.#upload.parts.get(piece.number);
      const isThere = earlier && earlier.md5 === (await digestsOf(link.engine, chunks, { md5: true })).md5;
      if (!isThere) await this.#upload.disown(piece.number);
      const part = isThere ? earlier : await putHeldPart(link, this.#upload, piece, chunks, { reach });
      await ordered?.turn(piece.number);
      if (ordered) chunks.forEach(ordered.tap());
      return part;
    });
  }

  /** Reads twice: for the digests, then for the bytes. Either read may be the bad one, so both are repeated. */
  async #sendAfterReading(piece: Piece, { reach, ordered, careful }: Sending): Promise<Part> {
    const { source, link } = this.#copy;
    for (let round = 1; ; round++) {
      const wanted = digestsToSend(link, this.#upload);
      const alsoTap = ordered && ((): Tap => ordered.tap());
      const digests = await source.digest(piece.range, { ...wanted, md5: wanted.md5 || careful, alsoTap });
      try {
        const receipt = await link.engine.retrier.run(link.to, (attempt) =>
          this.#pipe(piece, attempt, { ...digests, reach }).catch((error) => rethrowFinalBadDigest(error, attempt)),
        );
        return await confirmedPart(link, this.#upload, piece, digests, receipt);
      } catch (error) {
        if (codeOf(error) !== 'BadDigest' || round === MAX_ROUNDS) throw error;
      }
    }
  }

  /** Where the parts' MD5s must add up to the source's ETag, the receipts prove both legs, and nothing is hashed here. */
  async #sendAtOnce(piece: Piece, sending: Sending): Promise<Part> {
    const { link } = this.#copy;
    const addsUp = this.#upload.record.check === 'parts';
    const wanted = { md5: link.isDirect ? addsUp || sending.careful : !addsUp };
    let receipt: Receipt = {};
    const { md5 } = await link.engine.retrier.run(link.to, (attempt) => {
      const orderedTap = sending.ordered?.tap();
      return digesting(link.engine, piece.size, wanted, async (ownTap) => {
        const tap: Tap = orderedTap ? (chunk) => Promise.all([ownTap(chunk), orderedTap(chunk)]) : ownTap;
        receipt = await this.#pipe(piece, attempt, { reach: sending.reach, tap }).catch(emptyIfDigestIsRequired);
      });
    });
    if (!link.isDirect && !receipt.md5) {
      link.hasOpaqueEtags = true;
      throw new CrossbucketError('NeedsDigest', 'the destination needs digests ahead of the bytes', { side: 'dest' });
    }
    if (md5 && receipt.md5 && md5 !== receipt.md5) return this.#sendAfterReading(piece, { ...sending, careful: true });
    return { ...receipt, number: piece.number, size: piece.size, md5: md5 ?? receipt.md5 };
  }

  #pipe(piece: Piece, attempt: Attempt, extras: Digests & Pick<Sending, 'reach'> & { tap?: Tap }): Promise<Receipt> {
    const { site, upload } = this.#upload;
    return sendPiped(this.#copy.source, piece.range, site.to, attempt, (_reading, bodyOf) =>
      site.multipart.putPart(upload, piece, bodyOf(extras), attempt),
    );
  }
}

/** A bucket with Object Lock takes no part without a digest. That is handled like a receipt which proves nothing. */
function emptyIfDigestIsRequired(error: unknown): Receipt {
  if (codeOf(error) === 'InvalidRequest' && /Content-MD5/i.test(messageOf(error))) return {};
  throw error;
}
