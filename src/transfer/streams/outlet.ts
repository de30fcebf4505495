import { blame, type CrossbucketError, codeOf } from '../../common/errors.js';
import type { PartPlace } from '../../storage/multipart.js';
import type { WriteOptions } from '../../storage/storage.js';
import type { Digests } from '../bytes/digests.js';
import { sendHeld } from '../bytes/send.js';
import type { Target } from '../link.js';
import type { Proof } from '../outcome.js';
import { discard } from '../resume/discard.js';
import { PartUpload } from '../resume/part-upload.js';
import { confirmedWrite } from '../routes/confirm-write.js';
import { putHeldPart } from '../routes/put-part.js';
import { VIA_STREAM } from '../routes/stream-parts.js';

const MAX_ROUNDS = 5;

/** One destination of bytes that can be read only once. After a failure it takes no more, and others go on. */
export class Outlet {
  readonly target: Target;
  error: CrossbucketError | undefined;
  proof: Proof = 'size';
  readonly #options: Promise<WriteOptions>;
  #upload: Promise<PartUpload> | undefined;

  constructor(target: Target, options: Promise<WriteOptions>) {
    this.target = target;
    this.#options = options;
    options.catch((error) => this.fail(error));
  }

  writeWhole(held: Buffer[], digests: Digests): Promise<void> {
    const { link, key } = this.target;
    const { engine, to } = link;
    return this.#unlessFailed(async (options) => {
      for (let round = 1; ; round++) {
        try {
          const isConfirmed = await confirmedWrite(
            this.target,
            () => digests.md5,
            (attempt) =>
              sendHeld(engine, held, to, attempt, digests, (body) => to.storage.write(key, body, options, attempt)),
          );
          if (isConfirmed) this.proof = 'checksum';
          return;
        } catch (error) {
          if (codeOf(error) !== 'BadDigest' || round === MAX_ROUNDS) throw error;
        }
      }
    });
  }

  putPart(place: PartPlace, held: Buffer[], known: Digests): Promise<void> {
    return this.#unlessFailed(async (options) => {
      this.#upload ??= this.#begin(options);
      const upload = await this.#upload;
      upload.parts.set(place.number, await putHeldPart(this.target.link, upload, place, held, { known }));
    });
  }

  /** Completes the upload or, after a failure, aborts it. */
  async finish(): Promise<void> {
    const upload = await this.#upload?.catch(() => undefined);
    if (!upload) return;
    await this.#unlessFailed((options) => upload.complete(options));
    if (this.error) await discard(upload.site, upload.record);
    else if (this.target.link.traits.checksDigests) this.proof = 'parts';
  }

  fail(error: unknown): void {
    this.error ??= blame(error);
  }

  async #begin(options: WriteOptions): Promise<PartUpload> {
    const { link, key } = this.target;
    const { multipart } = link.to.storage;
    if (!multipart) throw blame(new Error('this storage has no multipart, which a long stream needs'), 'dest');
    const site = link.siteFor(multipart);
    const earlier = link.origin.journal.inherited(link.index, key);
    if (earlier) await discard(site, earlier);
    // With no fingerprint it is never resumed, so any valid cut will do for the record.
    return PartUpload.begin(site, { key, destination: link.index, via: VIA_STREAM, cut: 1 }, options);
  }

  async #unlessFailed(act: (options: WriteOptions) => Promise<void>): Promise<void> {
    if (!this.error) await this.#options.then(act).catch((error) => this.fail(error));
  }
}
