import { multipartEtag } from '../../common/etag.js';
import type { Multipart } from '../../storage/multipart.js';
import type { ObjectDetails, WriteOptions } from '../../storage/storage.js';
import { costOf } from '../engine/lanes.js';
import { spread } from '../engine/spread.js';
import { reachOf } from '../gauge.js';
import type { Copy } from '../link.js';
import type { Proof } from '../outcome.js';
import { PartUpload, type Piece, piecesOf } from '../resume/part-upload.js';
import { markProven, notedMd5, noteMd5 } from '../resume/upload-record.js';
import type { OrderedCheck } from './ordered-check.js';
import { earlierUpload, planParts, survey } from './part-plan.js';
import { PartSender, type Sending } from './part-sender.js';
import { asksForCrc32 } from './put-part.js';
import { readAgain, tryRivalCuts } from './second-read.js';

export const VIA_STREAM = 'stream';

/** Copies an object as ranged reads into parts, many at once, and completes it only once they are proven. */
export async function streamParts(copy: Copy, multipart: Multipart): Promise<Proof> {
  const { details, options } = await survey(copy);
  const upload =
    (await earlierUpload(copy, details, multipart, VIA_STREAM)) ?? (await begin(copy, details, multipart, options));
  return upload.finish(options, () => new PartStream(copy, upload).run());
}

async function begin(
  copy: Copy,
  details: ObjectDetails,
  multipart: Multipart,
  options: WriteOptions,
): Promise<PartUpload> {
  const { link, source } = copy;
  const plan = await planParts(copy, details, multipart);
  const checked = !link.isDirect && (link.hasOpaqueEtags || source.isLocal);
  // An empty text asks for the MD5s to be noted, as the destination's ETags will not tell them.
  const md5s = link.hasOpaqueEtags && plan.check ? '' : undefined;
  const fullPlan = { ...plan, via: VIA_STREAM, checked, md5s, crc32: checked && asksForCrc32(link) };
  return PartUpload.begin(link.siteFor(multipart), fullPlan, { ...options, size: details.size });
}

class PartStream {
  readonly #copy: Copy;
  readonly #upload: PartUpload;
  readonly #sender: PartSender;
  readonly #pieces: Piece[];

  constructor(copy: Copy, upload: PartUpload) {
    this.#copy = copy;
    this.#upload = upload;
    this.#sender = new PartSender(copy, upload);
    this.#pieces = piecesOf(copy.source.object.size, upload.record);
  }

  async run(): Promise<Proof> {
    const { link, source } = this.#copy;
    const { record } = this.#upload;
    this.#takeStock();
    const ordered = record.check === 'whole' ? await this.#orderedCheck() : undefined;
    await this.#sendMissing(ordered);

    const isConfirmed = (): boolean =>
      link.traits.checksDigests || this.#upload.inOrder().every((part) => part.checksum);
    const addsUp = (): boolean => multipartEtag(this.#upload.inOrder().map(({ md5 }) => md5)) === source.object.etag;
    const matchesEtag = (): boolean =>
      ordered ? ordered.etag() === source.object.etag : record.check === 'parts' && addsUp();
    if (!matchesEtag()) {
      await tryRivalCuts(this.#copy, this.#upload);
      const resend = (piece: Piece): Promise<void> => this.#send(piece, { careful: true });
      const repaired = await readAgain(this.#copy, this.#upload, this.#pieces, resend, matchesEtag);
      if (record.check && record.check !== 'twice' && !repaired) link.origin.trust.miss(source.object);
      const arePartsProven = isConfirmed() || (link.isDirect && record.check);
      if (!matchesEtag()) return arePartsProven ? 'parts' : 'size';
    }
    link.origin.trust.hit(source.object);
    return isConfirmed() || link.isDirect ? 'etag' : 'size';
  }

  /** Decides what the parts of an earlier run are worth. */
  #takeStock(): void {
    const { record, parts } = this.#upload;
    for (const part of parts.values()) {
      const md5 = notedMd5(record, part.number);
      const isUnknown = record.md5s !== undefined && record.check === 'parts' && !md5;
      if (isUnknown) {
        parts.delete(part.number);
        continue;
      }
      part.md5 = md5 ?? part.md5;
      if (!record.check && this.#copy.link.isDirect) markProven(record, part.number);
      this.#copy.gauge.credit(part.size);
    }
  }

  async #orderedCheck(): Promise<OrderedCheck> {
    const { OrderedCheck } = await import('./ordered-check.js');
    return OrderedCheck.open(this.#upload, this.#pieces);
  }

  #sendMissing(ordered: OrderedCheck | undefined): Promise<void> {
    const { link, gauge } = this.#copy;
    const { parts } = this.#upload;
    const missing = this.#pieces.filter(({ number }) => (ordered ? number > ordered.settled : !parts.has(number)));
    return spread(link.engine, missing, costOf(this.#pieces[0]?.size ?? 0), async (piece) => {
      try {
        await this.#send(piece, { reach: parts.has(piece.number) ? undefined : reachOf(gauge), ordered });
        ordered?.settle(piece.number);
      } catch (error) {
        ordered?.fail(error);
        throw error;
      }
    });
  }

  async #send(piece: Piece, sending: Sending): Promise<void> {
    const { record, site } = this.#upload;
    const part = await this.#sender.send(piece, sending);
    this.#upload.add(part);
    if (!record.check) markProven(record, piece.number);
    else if (part.md5 && record.md5s !== undefined) noteMd5(record, piece.number, part.md5);
    if (record.check !== 'parts' || record.md5s !== undefined) site.journal.saveSoon();
  }
}
