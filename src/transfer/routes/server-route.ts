import { allEnded, type Deferred, deferred } from '../../common/deferred.js';
import { blame, CrossbucketError } from '../../common/errors.js';
import { partCountOf } from '../../common/etag.js';
import { GiB } from '../../common/units.js';
import type { Copier, CopyOptions, PartCopier } from '../../storage/fast-paths.js';
import type { ObjectInfo } from '../../storage/storage.js';
import { Stopped } from '../engine/control.js';
import { GaveUp } from '../engine/retrier.js';
import type { Copy, Link } from '../link.js';
import { survey } from './part-plan.js';
import { copyParts, copyWhole } from './server-copy.js';
import { MAX_WHOLE_ON_SERVER } from './sizes.js';

const MAX_WHOLE_IF_FORCED = 5 * GiB;
/** Errors that any other route would meet too. */
const FINAL = [
  'ObjectChanged',
  'ObjectExists',
  'InvalidObjectState',
  'InvalidKey',
  'NoSuchUpload',
  'InvalidPart',
  'TagsNotSet',
];
/** Refusals that say nothing about the next object. */
const PARTICULAR = ['NoSuchKey', 'CopyMismatch', 'CopyRefused'];

/** One kind of call by one copier. While its first use is under way, others wait to hear how that went. */
interface Way {
  copier: Copier;
  inParts: boolean;
  works?: boolean;
  trial?: Deferred<void>;
}

/** Copies inside the storage where it may, and remembers what it may not. */
export class ServerRoute {
  readonly copiers: readonly Copier[];
  readonly #link: Link;
  readonly #ways: Way[];
  readonly #isForced: boolean;
  #lastRefusal: CrossbucketError | undefined;

  constructor(link: Link, copiers: readonly Copier[], isForced: boolean) {
    this.copiers = copiers;
    this.#link = link;
    this.#isForced = isForced;
    const inParts = copiers.filter(({ parts }) => parts).map((copier) => ({ copier, inParts: true }));
    this.#ways = [...inParts, ...copiers.map((copier) => ({ copier, inParts: false, works: copier.local }))];
  }

  /** Whether the bytes of this object are expected to stay inside a server. */
  isLikely(object: ObjectInfo): boolean {
    return this.#ways.some((way) => way.works && !way.copier.local && this.#suits(way, object));
  }

  isWorthTrying(object: ObjectInfo): boolean {
    return this.#isForced || this.#ways.some((way) => way.works !== false && this.#suits(way, object));
  }

  /** False when every way was refused. */
  async copy(copy: Copy): Promise<boolean> {
    const { link, key, source, gauge } = copy;
    const { storageClass, acl, sse, sseKmsKeyId } = link.origin.wishes;
    const options = { createOnly: copy.createOnly, storageClass, acl, sse, sseKmsKeyId };
    const begun = link.origin.journal.inherited(link.index, key);
    for (const way of this.#ways) {
      const isBegunOtherwise = begun?.fingerprint && !this.#isForced && begun.via !== way.copier.name;
      if (isBegunOtherwise || !this.#suits(way, source.object) || !way.copier.honours(options)) continue;
      while (way.trial) await way.trial.promise;
      if (way.works === false) continue;
      if (way.works === undefined) way.trial = deferred();
      gauge.route = 'server';
      try {
        await this.#copyBy(way, copy, options);
        endTrial(way, true);
        return true;
      } catch (error) {
        this.#noteFailure(way, blame(error));
        gauge.rewind();
      }
    }
    if (this.#isForced) throw this.#refusal();
    return false;
  }

  async #copyBy(way: Way, copy: Copy, options: CopyOptions): Promise<void> {
    const { link, source, createOnly } = copy;
    if (way.inParts && way.copier.parts) return this.#copyInParts(way, way.copier.parts, copy);
    const { contentType, metadata, tags, noTags } = link.origin.wishes;
    const replacesAttributes = contentType || metadata || tags || noTags;
    await copyWhole(
      copy,
      way.copier,
      replacesAttributes ? await link.optionsFor(await source.details(), createOnly) : options,
    );
  }

  async #copyInParts(way: Way, parts: PartCopier, copy: Copy): Promise<void> {
    const { engine, to } = this.#link;
    const isUntried = (): boolean => way.works === undefined;
    const { preflight } = parts;
    const asking =
      preflight &&
      isUntried() &&
      !this.#isForced &&
      engine.retrier.run(to, (attempt) => preflight(copy.source.object, attempt));
    const [surveyed] = await allEnded([survey(copy), asking]);
    await copyParts(copy, surveyed, way.copier.name, parts, { isUntried, confirm: () => endTrial(way, true) });
  }

  /** Throws, unless the next route is worth a try. */
  #noteFailure(way: Way, error: CrossbucketError): void {
    // The destination's server says it, but of the source.
    if (error.code === 'InvalidObjectState') error.side = 'source';
    const isOutage = error instanceof GaveUp && (way.works || error.action === 'stop');
    const isFinal = error instanceof Stopped || isOutage || FINAL.includes(error.code) || error.side === 'source';
    const isAboutTheWay = !isFinal && !PARTICULAR.includes(error.code);
    endTrial(way, isAboutTheWay ? (way.works ?? false) : way.works);
    if (isFinal) throw error;
    this.#lastRefusal = error;
  }

  #suits({ copier, inParts }: Way, { size, etag }: ObjectInfo): boolean {
    const { bwlimit, hurried, partSize, largestPart = Infinity } = this.#link.engine.tuning;
    // The kernel's copy can be neither slowed nor resumed.
    if (copier.local) return this.#isForced || !(bwlimit || (hurried && size > MAX_WHOLE_ON_SERVER));
    // A copy in one call would give a multipart object another ETag.
    const wantsParts =
      size > (partSize ?? Math.min(MAX_WHOLE_ON_SERVER, largestPart)) || (size > 0 && partCountOf(etag) !== undefined);
    if (inParts) return wantsParts;
    return !wantsParts || !copier.parts || (this.#isForced && size <= MAX_WHOLE_IF_FORCED);
  }

  #refusal(): CrossbucketError {
    const reason = this.#lastRefusal?.message ?? 'it might ignore --overwrite or the encryption options';
    return new CrossbucketError(this.#lastRefusal?.code ?? 'NotImplemented', `the server cannot copy it: ${reason}`, {
      side: 'dest',
      cure: 'Let one identity read the source and write the destination, or leave out --route server.',
    });
  }
}

function endTrial(way: Way, works: boolean | undefined): void {
  way.works = works;
  way.trial?.resolve();
  way.trial = undefined;
}
