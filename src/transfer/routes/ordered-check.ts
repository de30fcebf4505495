import { type Deferred, deferred, unattended } from '../../common/deferred.js';
import { ETAG } from '../../plan/proof/algorithms.js';
import type { Hash } from '../bytes/hashes.js';
import { InOrderHash } from '../bytes/in-order.js';
import type { Tap } from '../bytes/meter.js';
import type { PartUpload, Piece } from '../resume/part-upload.js';

/** Checks a digest that our parts cannot add up to, by hashing them in turn. */
export class OrderedCheck {
  /** How many parts have been taken in. */
  settled = 0;
  readonly #upload: PartUpload;
  readonly #pieces: Piece[];
  readonly #fresh: Hash;
  /** One for each part, resolved once it has been taken in. */
  readonly #takenIn: Deferred<void>[];
  /** As they were after the settled parts. */
  #hashes: [Hash, Hash] | undefined;
  #trying: InOrderHash | undefined;

  /**
   * A hash that can save its state lets a later process go on from the last part that was taken in. That costs an
   * MD5 little. A SHA becomes ten times slower, so it is used only by a run that will be cut off.
   */
  static async open(upload: PartUpload, pieces: Piece[]): Promise<OrderedCheck> {
    const { by = ETAG, settled } = upload.record;
    const { hashes, tuning } = upload.site.engine;
    const isResumable = !by.startsWith('sha') || tuning.hurried;
    await hashes.prepare([by], isResumable);
    const check = new OrderedCheck(upload, pieces, isResumable ? hashes.resumable(by) : hashes.begin(by));
    const hasAllParts = pieces.slice(0, settled?.parts).every(({ number }) => upload.parts.has(number));
    try {
      const restored = (index: number): Hash =>
        hashes.resumable(by, Buffer.from(settled?.states[index] ?? '', 'base64'));
      if (settled && hasAllParts && isResumable)
        [check.#hashes, check.settled] = [[restored(0), restored(1)], settled.parts];
    } catch {
      // The state was saved by another build of the hash.
    }
    if (check.settled === 0) upload.record.settled = undefined;
    return check;
  }

  constructor(upload: PartUpload, pieces: Piece[], fresh: Hash) {
    this.#upload = upload;
    this.#pieces = pieces;
    this.#fresh = fresh;
    this.#takenIn = pieces.map(() => deferred());
  }

  get partSize(): number {
    return this.#pieces[0]?.size ?? 0;
  }

  async turn(number: number): Promise<void> {
    if (number > this.settled + 1) await this.#takenIn[number - 2]?.promise;
  }

  /** For one try at the part whose turn it is. */
  tap(): Tap {
    const hash = this.#afterSettled();
    this.#trying = hash;
    return (chunk) => hash.update(chunk);
  }

  /** The destination holds the very bytes that the last tap saw. */
  settle(number: number): void {
    this.#hashes = this.#trying?.hashes;
    this.settled = number;
    const states = this.#hashes?.flatMap((hash) => (hash.save ? Buffer.from(hash.save()).toString('base64') : []));
    if (states?.length) this.#upload.record.settled = { parts: number, states };
    this.#upload.site.journal.saveSoon();
    this.#takenIn[number - 1]?.resolve();
  }

  /** Also rejects the parts that wait for a turn that will not come. */
  fail(error: unknown): never {
    for (const { promise, reject } of this.#takenIn) {
      unattended(promise);
      reject(error);
    }
    throw error;
  }

  value(): string {
    return this.#afterSettled().value();
  }

  #afterSettled(): InOrderHash {
    const { by = ETAG, etagCut } = this.#upload.record;
    const size = this.#pieces.at(-1)?.range.end ?? 0;
    return new InOrderHash(by, this.#fresh, size, etagCut, this.#hashes, this.#pieces[this.settled]?.offset ?? size);
  }
}
