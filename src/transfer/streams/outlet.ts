import { blame, type CrossbucketError } from '../../common/errors.js';
import type { Digest } from '../../plan/proof/evidence.js';
import { planOpenEnded } from '../../plan/proof/plan-object.js';
import { planHeld } from '../../plan/proof/plan-write.js';
import type { PartPlace } from '../../storage/multipart.js';
import type { WriteOptions } from '../../storage/storage.js';
import { carryHeld, lengthOf } from '../bytes/carry.js';
import type { Target } from '../link.js';
import { discard } from '../resume/discard.js';
import type { PartUpload } from '../resume/part-upload.js';
import { beginUpload, VIA_STREAM } from '../routes/in-parts.js';
import { type Carry, putObject, putPart } from '../routes/judged-write.js';

/** The digests of some bytes, which all outlets share. */
export type SharedSums = Record<string, string | undefined>;

/** One destination of bytes that can be read only once. After a failure it takes no more, and others go on. */
export class Outlet {
  readonly target: Target;
  error: CrossbucketError | undefined;
  isConfirmed = false;
  inParts = false;
  /** The copy's, where the destination told it. */
  version: string | undefined;
  readonly #options: Promise<WriteOptions>;
  readonly #keeps: Digest | undefined;
  #upload: Promise<PartUpload> | undefined;

  /** `keeps` is the source's checksum, if the copy can have the same. */
  constructor(target: Target, options: Promise<WriteOptions>, keeps: Digest | undefined) {
    this.target = target;
    this.#options = options;
    this.#keeps = keeps;
    options.catch((error) => this.fail(error));
  }

  writeWhole(held: Buffer[], sums: SharedSums): Promise<void> {
    const { link } = this.target;
    const object = { size: lengthOf(held), checksum: this.#keeps };
    return this.#unlessFailed(async (options) => {
      const { isConfirmed, receipt } = await putObject(this.target, {
        carry: (carriage) => carryHeld(carriage, held, sums),
        plan: (_details, isSuspect) => planHeld(object, isSuspect, link.terms, link.lessons),
        options: () => options,
      });
      this.version = receipt.version;
      this.isConfirmed = isConfirmed;
    });
  }

  putPart(place: PartPlace, held: Buffer[], sums: SharedSums): Promise<void> {
    return this.#unlessFailed(async (options) => {
      this.#upload ??= this.#begin(options);
      const upload = await this.#upload;
      const carry: Carry = (carriage) => carryHeld(carriage, held, sums);
      upload.hold(await putPart(upload.partSite, { ...place, size: lengthOf(held) }, carry, {}));
    });
  }

  /** Completes the upload or, after a failure, aborts it. */
  async finish(): Promise<void> {
    const upload = await this.#upload?.catch(() => undefined);
    if (!upload) return;
    this.#upload = undefined;
    if (this.error) return upload.discard();
    await this.#unlessFailed(async () => {
      this.version = await upload.finish();
    });
    this.isConfirmed = upload.inOrder().every(({ isUnconfirmed }) => !isUnconfirmed);
    this.inParts = true;
  }

  fail(error: unknown): void {
    this.error ??= blame(error);
  }

  async #begin(options: WriteOptions): Promise<PartUpload> {
    const { link, key } = this.target;
    const { multipart } = link.to.storage;
    if (!multipart) throw blame(new Error('this storage has no multipart upload, which a long stream needs'), 'dest');
    const earlier = link.origin.journal.inherited(link.index, key);
    if (earlier) await discard(link.siteFor(multipart), earlier);
    return beginUpload(this.target, multipart, {
      identity: { via: VIA_STREAM },
      // With no fingerprint it is never resumed, so any valid cut will do for the record.
      plan: () => ({ cut: 1, stores: planOpenEnded(link.terms, link.lessons, this.#keeps) }),
      options: async () => options,
    });
  }

  async #unlessFailed(act: (options: WriteOptions) => Promise<void>): Promise<void> {
    if (!this.error) await this.#options.then(act).catch((error) => this.fail(error));
  }
}
