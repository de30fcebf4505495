import { md5Of } from '../common/etag.js';
import { merged } from '../common/merged.js';
import type { Multipart } from '../storage/multipart.js';
import type { ObjectDetails, ObjectInfo, Traits, WriteOptions } from '../storage/storage.js';
import type { Source } from './bytes/source.js';
import type { Place } from './engine/attempt.js';
import type { Engine } from './engine/engine.js';
import type { EtagTrust } from './etag-trust.js';
import type { Gauge } from './gauge.js';
import type { UploadSite } from './resume/discard.js';
import type { Journal } from './resume/journal.js';
import { canonical } from './resume/sealed.js';
import type { TagReader } from './tag-reader.js';

/** What the user wants the copies to get, beyond what their sources have. */
export interface Wishes extends Pick<WriteOptions, 'storageClass' | 'acl' | 'sse' | 'sseKmsKeyId'> {
  contentType?: string;
  metadata?: Record<string, string>;
  tags?: Record<string, string>;
  noTags?: boolean;
}

/** What all the destinations of a job share. */
export interface Origin {
  engine: Engine;
  journal: Journal;
  wishes: Wishes;
  trust: EtagTrust;
  /** Absent when the source is a stream. */
  tags?: TagReader;
}

/** One object's place at one destination. */
export interface Target {
  link: Link;
  key: string;
  createOnly: boolean;
}

export interface Copy extends Target {
  source: Source;
  gauge: Gauge;
}

/** The way to one destination, and what the run has learnt about it. */
export class Link {
  readonly origin: Origin;
  readonly engine: Engine;
  readonly to: Place;
  readonly traits: Traits;
  /** Among the job's destinations, from 0. */
  readonly index: number;
  /** A disk: what is handed over is what is stored, and no digest is asked for or given. */
  readonly isDirect: boolean;
  /** Its receipts hold no MD5, so digests must go out ahead of the bytes. */
  hasOpaqueEtags: boolean;
  echoesCrc32: boolean | undefined;
  refusesWrongMd5: Promise<boolean> | undefined;

  constructor(origin: Origin, to: Place, index: number) {
    this.origin = origin;
    this.engine = origin.engine;
    this.to = to;
    this.index = index;
    this.traits = to.storage.traits ?? {};
    this.isDirect = Boolean(this.traits.local && !this.traits.checksDigests);
    this.hasOpaqueEtags = !this.isDirect && (!this.traits.checksDigests || /kms/.test(origin.wishes.sse ?? ''));
  }

  siteFor(multipart: Multipart): UploadSite {
    return { engine: this.engine, to: this.to, multipart, journal: this.origin.journal };
  }

  /** Changes when an upload that was begun earlier would no longer give the right object. */
  fingerprintOf({
    key,
    version,
    versionId,
    size,
    attributes,
  }: ObjectDetails | (ObjectInfo & { attributes?: never })): string {
    return md5Of(canonical([key, version, versionId, size, attributes, this.origin.wishes]));
  }

  async optionsFor(source: ObjectDetails, createOnly: boolean): Promise<WriteOptions> {
    const { contentType, metadata, tags, noTags, storageClass, acl, sse, sseKmsKeyId } = this.origin.wishes;
    if (source.withheld && !this.isDirect)
      this.engine.warn(`${source.key} has ${source.withheld}; they are not copied.`);
    const own = noTags || this.traits.hasFolders ? undefined : await this.origin.tags?.tagsOf(source);
    const attributes = merged(source.attributes, { tags: tags ? merged(own, tags) : own });
    if (contentType) attributes.headers = { ...attributes.headers, 'content-type': contentType };
    if (metadata) attributes.metadata = { ...attributes.metadata, ...metadata };
    return { attributes, modified: source.modified, createOnly, storageClass, acl, sse, sseKmsKeyId };
  }
}
