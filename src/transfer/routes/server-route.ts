import { blame, CrossbucketError, codeOf } from '../../common/errors.js';
import { MiB } from '../../common/units.js';
import type { Evidence } from '../../plan/proof/evidence.js';
import { isCopiedAmiss } from '../../plan/proof/plan-copy.js';
import { isWrittenWhole, MAX_WHOLE, MAX_WHOLE_ON_SERVER } from '../../plan/proof/plan-object.js';
import type { Copier } from '../../storage/fast-paths.js';
import { NOT_STORED } from '../../storage/finisher.js';
import type { ObjectInfo } from '../../storage/storage.js';
import { Stopped } from '../engine/control.js';
import { GaveUp } from '../engine/retrier.js';
import type { Copy, Link } from '../link.js';
import type { Outcome } from '../outcome.js';
import { copyParts, copyWhole } from './server-copy.js';
import { Way } from './way.js';
import { withdraw } from './withdraw.js';

/** Errors that any other route would meet too. */
const FINAL = [
  'ObjectChanged',
  'ObjectExists',
  'InvalidObjectState',
  'InvalidKey',
  'NoSuchUpload',
  'InvalidPart',
  'UploadConflict',
  'TagsNotSet',
  NOT_STORED,
];
/** Refusals that say nothing about the next object. */
const PARTICULAR = ['NoSuchKey', 'CopyMismatch', 'CopyRefused', 'ChecksumRefused'];
/** Of small objects, the first so many are looked up, and then one in so many. */
const SAMPLE = 64;

/** Copies inside the storage where it may, and remembers what it may not. */
export class ServerRoute {
  readonly copiers: readonly Copier[];
  readonly #link: Link;
  readonly #ways: Way[];
  readonly #isForced: boolean;
  #lastRefusal: CrossbucketError | undefined;
  #wholeCopies = 0;
  #metSpecial = false;
  /** An object has had to be streamed for what it is, which no listing shows of the next. */
  #hasGivenWay = false;

  constructor(link: Link, copiers: readonly Copier[], isForced: boolean) {
    this.copiers = copiers;
    this.#link = link;
    this.#isForced = isForced;
    const inParts = copiers.filter(({ parts }) => parts).map((copier) => new Way(copier, true, isForced));
    this.#ways = [...inParts, ...copiers.map((copier) => new Way(copier, false, isForced))];
  }

  /** Whether the bytes of this object are expected to stay inside a server. */
  isLikely(object: ObjectInfo): boolean {
    const { bwlimit, hurried } = this.#link.engine.tuning;
    // Under a limit, too many streams at once cost more than too few copies.
    if (this.#hasGivenWay && (bwlimit || hurried)) return false;
    return this.#ways.some((way) => way.works && !way.copier.local && this.#suits(way, object));
  }

  /** Nothing when no way is open to this object. */
  copy(copy: Copy): Promise<Outcome | undefined> | undefined {
    const known = copy.source.evidence();
    const ways = this.#ways.filter((way) => this.#suits(way, known) && way.isDue());
    return ways.length > 0 || this.#isForced ? this.#copyByAny(ways, copy) : undefined;
  }

  async #copyByAny(ways: Way[], copy: Copy): Promise<Outcome | undefined> {
    const { link, key, gauge, createOnly } = copy;
    const options = link.copyOptions(createOnly, copy.source.object);
    options.getsLock = copy.getsLock;
    const begun = link.origin.journal.inherited(link.index, key);
    // Where checksums decide the route, an object that will be streamed must not queue for a trial to be looked up.
    if ((link.lessons.copiesKeepChecksums ?? 'all') !== 'all') await copy.source.details();
    for (const way of ways) {
      const { copier } = way;
      const isBegunOtherwise = begun?.fingerprint && !this.#isForced && begun.via !== copier.name;
      if (isBegunOtherwise || !copier.honours(options) || !(await way.enter())) continue;
      gauge.route = 'server';
      try {
        const outcome = await (way.inParts ? copyParts(copy, way) : this.#copyWhole(way, copy));
        if (copier.assertReadable) await this.#assertReadable(copier, copy, outcome);
        way.confirm();
        way.leave(false);
        return outcome;
      } catch (thrown) {
        const error = blame(thrown);
        way.leave(!this.#isFinal(way, error) && !PARTICULAR.includes(error.code));
        if (this.#isFinal(way, error)) throw error;
        gauge.rewind();
        this.#lastRefusal = error;
        this.#hasGivenWay ||= error.code === 'CopyRefused' && !this.#isForced;
      }
    }
    if (this.#isForced) throw this.#refusal();
    return undefined;
  }

  /** A copy under another identity may be one that the destination's own cannot read. */
  async #assertReadable(copier: Copier, copy: Copy, { version }: Outcome): Promise<void> {
    const { engine, to } = this.#link;
    try {
      await engine.retrier.run(to, async (attempt) => copier.assertReadable?.(copy.key, attempt));
    } catch (error) {
      if (codeOf(error) === 'AccessDenied') await withdraw(copy, version);
      throw error;
    }
  }

  async #copyWhole(way: Way, copy: Copy): Promise<Outcome> {
    const { copier } = way;
    const { source } = copy;
    if (copier.local) return copyWhole(copy, way, { ...source.evidence(), attributes: undefined });
    const known = source.evidence(this.#looksFirst(copier, source.object) ? await source.details() : undefined);
    this.#metSpecial ||= isCopiedAmiss(known, copier) || known.opaqueEtag === true;
    return copyWhole(copy, way, known);
  }

  /**
   * A listing shows no stamp, header, checksum or key of KMS, and a lookup would double the requests for a small
   * object. An empty one may be there for its redirect alone.
   */
  #looksFirst({ dropsHeaders }: Copier, { size }: ObjectInfo): boolean {
    const { changesAttributes, isOntoItself, terms, lessons } = this.#link;
    const count = this.#wholeCopies++;
    const mustKnow = changesAttributes || isOntoItself || dropsHeaders || terms.isWary || lessons.opaqueEtags !== false;
    return (
      mustKnow ||
      this.#link.preserves('storage-class') ||
      this.#metSpecial ||
      size === 0 ||
      size > MiB ||
      count < SAMPLE ||
      count % SAMPLE === 0
    );
  }

  #isFinal(way: Way, error: CrossbucketError): boolean {
    // The destination's server says it, but of the source.
    if (error.code === 'InvalidObjectState') error.side = 'source';
    const isOutage = error instanceof GaveUp && (way.works || error.action === 'stop');
    return error instanceof Stopped || isOutage || FINAL.includes(error.code) || error.side === 'source';
  }

  #suits({ copier, inParts }: Way, { size, etag }: Evidence): boolean {
    const { engine, terms, lessons } = this.#link;
    const { bwlimit, hurried } = engine.tuning;
    // The kernel's copy can be neither slowed nor resumed.
    if (copier.local) return this.#isForced || !(bwlimit || (hurried && size > MAX_WHOLE_ON_SERVER));
    const wantsParts = !isWrittenWhole({ size, etag }, 'server', terms, lessons);
    if (inParts) return wantsParts;
    return !wantsParts || !copier.parts || (this.#isForced && size <= MAX_WHOLE);
  }

  #refusal(): CrossbucketError {
    const reason =
      this.#lastRefusal?.message ?? 'it might ignore --overwrite, the checksum, the encryption options or --preserve';
    return new CrossbucketError(this.#lastRefusal?.code ?? 'NotImplemented', `the server cannot copy it: ${reason}`, {
      side: 'dest',
      cure: 'Let one identity read the source and write the destination, or leave out --route server.',
      cause: this.#lastRefusal,
    });
  }
}
