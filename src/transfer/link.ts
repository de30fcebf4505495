import { setTimeout as sleep } from 'node:timers/promises';
import { type Deferred, deferred } from '../common/deferred.js';
import { CrossbucketError } from '../common/errors.js';
import { md5Of } from '../common/etag.js';
import { type Evidence, stampFor, stampOn } from '../plan/proof/evidence.js';
import { aboutAllChecksums, type Lessons, Notebook, takesChecksum } from '../plan/proof/lessons.js';
import type { Terms } from '../plan/proof/terms.js';
import type { CopyOptions } from '../storage/fast-paths.js';
import type { Making } from '../storage/finisher.js';
import type { Multipart } from '../storage/multipart.js';
import { type Property, USUAL_CLASS } from '../storage/properties.js';
import type { Attributes, Foresight, ObjectDetails, ObjectInfo, Traits, WriteOptions } from '../storage/storage.js';
import type { Source } from './bytes/source.js';
import type { Place } from './engine/attempt.js';
import type { Engine } from './engine/engine.js';
import type { Gauge } from './gauge.js';
import type { Layouts } from './layouts.js';
import type { UploadSite } from './resume/discard.js';
import type { Journal } from './resume/journal.js';
import { canonical } from './resume/sealed.js';
import type { UploadRecord } from './resume/upload-record.js';
import type { TagReader } from './tag-reader.js';
import { attributesFor, changesAttributes, type Wishes } from './wishes.js';

/** A large first object must not hold up all others. */
const MAX_TRIAL_MS = 1000;

/** What all the destinations of a job share. */
export interface Origin {
  engine: Engine;
  journal: Journal;
  wishes: Wishes;
  /** What is learnt of the source when it is read for all destinations at once. */
  notebook: Notebook;
  layouts: Layouts;
  /** Absent when the source is a stream. */
  from?: Place;
  tags?: TagReader;
  /** Names what is done to the bytes on their way. */
  recoding?: string;
}

/** One object's place at one destination. */
export interface Target {
  link: Link;
  key: string;
  createOnly: boolean;
  /** The copy is to be locked once it is proven. */
  getsLock?: boolean;
}

export interface Copy extends Target {
  source: Source;
  gauge: Gauge;
}

export type LinkSite = UploadSite & { link: Link };

export type Identity = Pick<UploadRecord, 'fingerprint' | 'shape' | 'isMend'>;

/** The way to one destination, and what the run has learnt about it. */
export class Link extends Notebook {
  readonly origin: Origin;
  readonly engine: Engine;
  readonly to: Place;
  readonly traits: Traits;
  readonly terms: Terms;
  /** Among the job's destinations, from 0. */
  readonly index: number;
  readonly changesAttributes: boolean;
  /** It is its own source, whose stamp stays true. */
  isOntoItself = false;
  /** Set once it is `ready`. */
  foresight: Foresight | undefined;
  checksMd5: Promise<boolean> | undefined;
  onLesson: ((lesson: Lessons) => void) | undefined;
  #foreseeing: Promise<void> | undefined;
  #trial: Deferred<void> | undefined;

  constructor(origin: Origin, to: Place, index: number, terms?: Partial<Terms>) {
    super();
    this.origin = origin;
    this.engine = origin.engine;
    this.to = to;
    this.index = index;
    this.traits = to.storage.traits ?? {};
    this.terms = { ...termsOf(origin, to), ...terms };
    this.changesAttributes = changesAttributes(origin.wishes);
    if (!to.storage.foresee) this.learn({ opaqueEtags: !this.terms.checksMd5 && !this.terms.isDirect });
  }

  override learn(lesson: Lessons | undefined): void {
    super.learn(lesson);
    if (lesson) this.onLesson?.(lesson);
    const { algorithm, isDirect } = this.terms;
    if (!lesson?.checksums) return;
    this.endTrial();
    if (algorithm && !isDirect && takesChecksum(this.lessons, algorithm) === false) {
      this.engine.warn(
        `the destination stores no ${algorithm.toUpperCase()} checksum, so --checksum-algorithm has no effect.`,
      );
    }
  }

  /** Returns a promise until the destination has said what writes will meet. */
  ready(): Promise<void> | undefined {
    const { storage } = this.to;
    if (this.foresight || !storage.foresee) return undefined;
    this.#foreseeing ??= this.engine.retrier
      .run(this.to, async (attempt) => storage.foresee?.(this.origin.wishes, attempt))
      .then((foresight = {}) => {
        const { opaqueEtags, takesChecksums, copiesKeepChecksums } = foresight;
        this.learn({ opaqueEtags, ...aboutAllChecksums(takesChecksums) });
        if (!this.lessons.copiesKeepChecksums) this.learn({ copiesKeepChecksums });
        this.foresight = foresight;
      });
    return this.#foreseeing;
  }

  /** The first request with a checksum goes alone, so that a server which refuses them costs one try. */
  inTrial(algorithm: string | undefined): Promise<unknown> | undefined {
    if (!algorithm || takesChecksum(this.lessons, algorithm) !== undefined) return undefined;
    if (this.#trial) return Promise.race([this.#trial.promise, sleep(MAX_TRIAL_MS, undefined, { ref: false })]);
    this.#trial = deferred();
    return undefined;
  }

  endTrial(): void {
    this.#trial?.resolve();
  }

  /** Notes in the journal that the object will lack something until `afterWrite`. Returns a promise if it must wait. */
  beforeWrite(key: string, options: WriteOptions, making: Making, checksum?: string): Promise<unknown> | undefined {
    const trial = this.inTrial(checksum);
    if (!this.to.storage.finisher?.isNeeded(options, making)) return trial;
    return Promise.all([trial, this.origin.journal.owe(this.index, key)]);
  }

  afterWrite(key: string, options: WriteOptions, making: Making): Promise<void> | undefined {
    return this.origin.journal.owes(this.index, key) ? this.finish(key, options, making) : undefined;
  }

  /** Gives an object what it is still owed. */
  async finish(key: string, options: WriteOptions, making?: Making): Promise<void> {
    const { engine, to } = this;
    await engine.retrier.run(to, async (attempt) => to.storage.finisher?.finish(key, options, making, attempt), {
      shielded: true,
    });
    this.origin.journal.forgive(this.index, key, 'attributes');
  }

  preserves(property: Property): boolean {
    return this.origin.wishes.preserve?.includes(property) === true;
  }

  siteFor(multipart: Multipart): LinkSite {
    return { link: this, engine: this.engine, to: this.to, multipart, journal: this.origin.journal };
  }

  /** Changes when an upload that was begun earlier would no longer give the right object. */
  identityOf({ key, version, versionId, size, attributes }: ObjectDetails, options: WriteOptions): Identity {
    const { algorithm, stamps } = this.terms;
    const keptClass = this.preserves('storage-class') ? [options.storageClass] : [];
    return {
      fingerprint: md5Of(canonical([key, version, versionId, size, attributes, this.origin.wishes])),
      shape: md5Of(canonical([options.attributes.tags, this.traits.keyId, algorithm, stamps, ...keptClass])),
    };
  }

  /** Version 1 did not write down a shape, so the key that its uploads are encrypted with is not known. */
  continues({ fingerprint, shape }: Identity, now: Identity): boolean {
    return (
      fingerprint === now.fingerprint && (shape ? shape === now.shape : !this.traits.keyId && !this.terms.algorithm)
    );
  }

  /** Returns a promise only when that takes a request. */
  tagsOf(source: ObjectDetails): Promise<Attributes['tags']> | Attributes['tags'] {
    return this.origin.wishes.noTags || this.traits.hasFolders ? undefined : this.origin.tags?.tagsOf(source);
  }

  optionsFor(
    source: Evidence & ObjectDetails,
    createOnly: boolean,
    isStamped = false,
  ): Promise<WriteOptions> | WriteOptions {
    const { wishes, recoding } = this.origin;
    const { acl, grants, sse, sseKmsKeyId } = wishes;
    if (source.withheld && !this.terms.isDirect && !wishes.noHeaders) throw withheldError(source.withheld);
    // An old version that is put back on top may need a stamp of its own, for a later run to know it by.
    const keepsStamp = this.isOntoItself && !(isStamped && source.versionId);
    const stamp = keepsStamp ? stampOn(source) : isStamped ? stampFor(source, recoding) : undefined;
    const storageClass = this.#classFor(source);
    const withTags = (tags: Attributes['tags']): WriteOptions => {
      const attributes = attributesFor(source.attributes, tags, stamp, wishes);
      return { attributes, modified: source.modified, createOnly, storageClass, acl, grants, sse, sseKmsKeyId };
    };
    const tags = this.tagsOf(source);
    return tags instanceof Promise ? tags.then(withTags) : withTags(tags);
  }

  /** Without `replacing`, the copy takes its source's attributes. */
  copyOptions(createOnly: boolean, source: Pick<ObjectInfo, 'storageClass'>, replacing?: WriteOptions): CopyOptions {
    const { acl, grants, sse, sseKmsKeyId, noAnnotations } = this.origin.wishes;
    const checksumAlgorithm = this.terms.algorithm;
    return {
      attributes: replacing?.attributes,
      createOnly,
      storageClass: this.#classFor(source),
      getsAcl: this.preserves('acl'),
      noAnnotations,
      acl,
      grants,
      sse,
      sseKmsKeyId,
      checksumAlgorithm,
    };
  }

  /** The usual class is named too, as a bucket may have another for its default. */
  #classFor({ storageClass }: Pick<ObjectInfo, 'storageClass'>): string | undefined {
    if (this.preserves('storage-class')) return storageClass ?? USUAL_CLASS;
    return this.origin.wishes.storageClass ?? (this.isOntoItself ? storageClass : undefined);
  }
}

function termsOf({ engine, from }: Origin, { storage }: Place): Terms {
  const { local, checksDigests = false } = storage.traits ?? {};
  const { wary = false, hurried, partSize, largestPart, checksumAlgorithm, noStamp } = engine.tuning;
  return {
    isSourceLocal: from?.storage.traits?.local === true,
    isDirect: local === true && !checksDigests,
    checksMd5: checksDigests,
    limits: storage.multipart?.limits,
    partsTakeChecksums: storage.multipart?.takesCrc32 === true,
    isWary: wary,
    algorithm: checksumAlgorithm?.toLowerCase(),
    stamps: !noStamp,
    bufferSize: engine.pool.bufferSize,
    partSize,
    largestPart,
    isHurried: hurried,
  };
}

function withheldError(what: string): Error {
  return new CrossbucketError('MetadataWithheld', `the object has ${what}, so a copy would lack them`, {
    side: 'source',
    cure: 'Add --metadata-directive REPLACE to copy it without its metadata.',
  });
}
