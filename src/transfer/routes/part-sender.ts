import { badDigestError, blame } from '../../common/errors.js';
import { checkableIn } from '../../plan/proof/algorithms.js';
import { restsOnMd5 } from '../../plan/proof/judge-parts.js';
import { planPart } from '../../plan/proof/plan-write.js';
import { carryHeld, carryRange } from '../bytes/carry.js';
import type { Tap } from '../bytes/meter.js';
import type { Source } from '../bytes/source.js';
import { costOf } from '../engine/lanes.js';
import { spread } from '../engine/spread.js';
import type { PartUpload, Piece } from '../resume/part-upload.js';
import { markProven } from '../resume/upload-record.js';
import { type Carry, checksMd5, type PartSite, putPart, type SentPart } from './judged-write.js';
import type { OrderedCheck } from './ordered-check.js';

const MAX_READS = 4;

type Sending = Parameters<typeof putPart>[3];

/** Brings ranges of the source into the parts of one upload. */
export class PartSender {
  readonly #source: Source;
  readonly #upload: PartUpload;
  readonly #site: PartSite;

  constructor(source: Source, upload: PartUpload) {
    this.#source = source;
    this.#upload = upload;
    this.#site = upload.partSite;
  }

  /** On whichever thread has the least to do. */
  async send(piece: Piece, sending: Sending): Promise<void> {
    const [site, source] = [this.#site, this.#source];
    const { link, upload, plan } = site;
    const { isSuspect = false, reach } = sending;
    const { check, by, checked, stores } = plan;
    let position = 0;
    await this.#upload.disown(piece.number);
    const part = await link.engine.threads.run({
      about: [link],
      room: () => (mayHold(site, source, piece, isSuspect) ? piece.size : 2 * link.engine.pool.bufferSize),
      task: () => ({
        name: 'part',
        object: source.object,
        upload,
        plan: { cut: piece.size, check, by, checked, stores },
        piece,
        isSuspect,
      }),
      advance(bytes) {
        position += bytes;
        reach?.(position);
      },
      here: () => sendPart(site, source, piece, sending),
    });
    this.#upload.add(part);
  }

  /** `ordered` gets the bytes that the destination ends up with, when it is this part's turn. */
  async sendInTurn(piece: Piece, ordered: OrderedCheck, reach: Sending['reach']): Promise<void> {
    const { pool } = this.#source.engine;
    const { number, range } = piece;
    const tapFor = (): Tap => ordered.tap();
    // A short last part that held memory until its turn could starve the longer ones before it.
    if (pool.canHold(ordered.partSize) && !this.#upload.parts.has(number)) {
      return pool.using(piece.size, async (lease) => {
        const chunks = await this.#source.hold(range, lease);
        await this.#put(piece, (carriage) => carryHeld(carriage, chunks), { reach });
        await ordered.turn(number);
        chunks.forEach(tapFor());
        ordered.settle(number);
      });
    }
    // An earlier run's part takes its memory before its turn too, so that those after it cannot hold all.
    await pool.using(2 * pool.bufferSize, async (lease) => {
      const source = this.#source.within(lease);
      await ordered.turn(number);
      const isThere = await this.#isAsRead(source, piece, { tapFor });
      if (!isThere) await this.#put(piece, (carriage) => carryRange(carriage, source, range, false, tapFor), { reach });
    });
    ordered.settle(number);
  }

  /**
   * Reads the source again for these parts, and sends those that differ again, until two reads agree
   * or `isSettled`. Returns whether any part had been wrong.
   */
  async readAgain(pieces: Piece[], isSettled: () => boolean): Promise<boolean> {
    const { engine } = this.#source;
    const { record, site, parts } = this.#upload;
    let [wasRepaired, settled] = [false, false];
    await spread(engine, pieces, costOf(pieces[0]?.size ?? 0), async (piece) => {
      for (let reads = 0; !settled; reads++) {
        if (reads === MAX_READS) {
          throw blame(badDigestError(`the bytes of part ${piece.number} differ each time they are read`), 'source');
        }
        const isRight =
          (await this.#isAsRead(this.#source, piece, { split: true })) ||
          (restsOnMd5(parts.get(piece.number), record) && (await checksMd5(this.#site, piece.number)));
        engine.lanes.confirm(costOf(piece.size));
        if (isRight) {
          markProven(record, piece.number);
          site.journal.saveSoon();
          return engine.control.onAdvance?.();
        }
        await this.send(piece, { isSuspect: true });
        wasRepaired = true;
        if (!record.check) return;
        settled = isSettled();
      }
    });
    return wasRepaired;
  }

  /** False also where nothing is known of the part's bytes. */
  async #isAsRead(
    source: Source,
    { number, range }: Piece,
    options: Parameters<Source['digest']>[2],
  ): Promise<boolean> {
    const sums = this.#upload.parts.get(number)?.sums ?? {};
    const [algorithm] = checkableIn(sums);
    return algorithm !== undefined && (await source.digest(range, [algorithm], options))[algorithm] === sums[algorithm];
  }

  async #put(piece: Piece, carry: Carry, sending: Sending): Promise<void> {
    await this.#upload.disown(piece.number);
    this.#upload.add(await putPart(this.#site, piece, carry, sending));
  }
}

export function sendPart(site: PartSite, source: Source, piece: Piece, sending: Sending): Promise<SentPart> {
  const carry: Carry = (carriage, isSuspect) =>
    carryRange(carriage, source, piece.range, mayHold(site, source, piece, isSuspect));
  return putPart(site, piece, carry, sending);
}

/** A file is read twice rather than held, as that costs no memory. */
function mayHold({ link, plan }: PartSite, source: Source, { size }: Piece, isSuspect: boolean): boolean {
  return (
    planPart(plan, isSuspect, link.terms, link.lessons).when === 'first' && !source.isLocal && source.canHold(size)
  );
}
