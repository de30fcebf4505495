import { hash } from 'node:crypto';
import { type CrossbucketError, codeOf } from '../../common/errors.js';
import type { Amender } from '../amender.js';
import type { Copier } from '../fast-paths.js';
import { PORTABLE, type Portable } from '../portable.js';
import type { PropertyStore } from '../properties.js';
import type {
  Body,
  Call,
  DeleteTarget,
  Foresight,
  ListOptions,
  ObjectDetails,
  ObjectInfo,
  Range,
  Reading,
  Receipt,
  Storage,
  Traits,
  WriteOptions,
} from '../storage.js';
import { openAccount } from './account.js';
import { Amending } from './amending.js';
import { BodyWriter } from './body-writer.js';
import { Bucket } from './bucket.js';
import { ChecksumMode } from './checksums.js';
import { Deletion } from './deletion.js';
import { Finishing } from './finishing.js';
import { listObjects } from './listing.js';
import { creationHeaders, isEncryptedWithKey } from './object-headers.js';
import { partSizeOf, readObject, statObject } from './objects.js';
import { portableBucket } from './portable-bucket.js';
import { propertiesOf } from './properties/index.js';
import { restoreObject } from './restore.js';
import { S3Copier } from './s3-copier.js';
import { S3History } from './s3-history.js';
import { S3Multipart, type Writing } from './s3-multipart.js';
import type { S3Settings } from './settings.js';
import { isDirectoryBucket, isSpecialBucket } from './target.js';

const IDENTITY_SETTINGS = ['profile', 'roleArn', 'credentials', 'client', 'noSignRequest'] as const;

/** One bucket, as one side sees it. */
export class S3Storage implements Storage {
  readonly traits: Traits;
  readonly multipart: S3Multipart;
  readonly history: S3History;
  readonly finisher: Finishing;
  readonly amender: Amender;
  readonly properties: PropertyStore;
  readonly #bucket: Bucket;
  readonly #checksumMode: ChecksumMode;
  readonly #writing: Writing;
  readonly #deletion: Deletion;
  /** A directory bucket lists in any order, takes no Content-MD5, and its ETags are no digests. */
  readonly #isDirectory: boolean;

  static async open(bucket: string, settings: S3Settings): Promise<S3Storage> {
    return new S3Storage(new Bucket(bucket, await openAccount(settings)));
  }

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
    this.#isDirectory = isDirectoryBucket(bucket.name);
    this.#deletion = new Deletion(bucket);
    this.finisher = new Finishing(bucket);
    this.#writing = { finishing: this.finisher, writer: new BodyWriter(bucket) };
    this.multipart = new S3Multipart(bucket, this.#writing);
    this.amender = new Amending(bucket);
    this.history = new S3History(bucket);
    this.properties = propertiesOf(bucket);
    const { target, customerKey } = bucket.account;
    this.#checksumMode = new ChecksumMode(target.aws);
    this.traits = {
      checksDigests: !this.#isDirectory,
      borrowsChunks: true,
      unordered: this.#isDirectory,
      sorted: target.aws && !this.#isDirectory,
      exactKeys: target.aws && !this.#isDirectory,
      countsTags: target.aws,
      keyId: isEncryptedWithKey(customerKey)
        ? hash('sha256', Object.values(customerKey).join()).slice(0, 32)
        : undefined,
    };
  }

  list(prefix: string, options: ListOptions, call: Call): AsyncIterable<ObjectInfo[]> {
    return listObjects(this.#bucket, prefix, options, call);
  }

  stat(key: string, call: Call, versionId?: string): Promise<ObjectDetails | undefined> {
    return this.#checksumMode
      .asking((mode) => statObject(this.#bucket, key, call, versionId, mode))
      .catch((error) => {
        this.#bucket.outlook.isDenied ||= codeOf(error) === 'AccessDenied';
        throw error;
      });
  }

  read(object: ObjectInfo, range: Range | undefined, call: Call): Promise<Reading> {
    if (range) return readObject(this.#bucket, object, range, call);
    return this.#checksumMode.asking((mode) => readObject(this.#bucket, object, range, call, mode));
  }

  foresee(options: Pick<WriteOptions, 'sse'>, call: Call): Promise<Foresight> {
    return this.#bucket.outlook.foresee(options, call);
  }

  async write(key: string, body: Body, options: WriteOptions, call: Call): Promise<Receipt> {
    const headers = creationHeaders(options, this.#bucket.provider);
    this.finisher.assertSupported(options);
    return this.#bucket.createOnly.guard(key, options, call, (condition) =>
      this.#writing.writer.put({ operation: 'PutObject', key, headers: Object.assign(headers, condition) }, body, call),
    );
  }

  delete(targets: readonly DeleteTarget[], call: Call): Promise<(CrossbucketError | undefined)[]> {
    return this.#deletion.delete(targets, call);
  }

  restore(object: Pick<ObjectInfo, 'key' | 'versionId'>, days: number, call: Call): Promise<void> {
    return restoreObject(this.#bucket, object, days, call);
  }

  tags(object: ObjectInfo, call: Call): Promise<Record<string, string>> {
    return this.#bucket.tagging.of(object, call);
  }

  partSize(object: ObjectInfo, partNumber: number, call: Call): Promise<number | undefined> {
    return partSizeOf(this.#bucket, object, partNumber, call);
  }

  copiersFrom(source: Storage): readonly Copier[] {
    if (!(source instanceof S3Storage)) return [];
    const [from, to] = [source.#bucket, this.#bucket];
    if (from.account.target.site !== to.account.target.site) return [];
    const [theirs, ours] = [from.account.settings, to.account.settings];
    const sameIdentity = IDENTITY_SETTINGS.every((name) => theirs[name] === ours[name]);
    const copierAs = (signer: 'dest' | 'source', isLikely: boolean): Copier =>
      new S3Copier(from, to, this.#writing, signer, isLikely);
    return sameIdentity || theirs.noSignRequest
      ? [copierAs('dest', true)]
      : [copierAs('dest', false), copierAs('source', false)];
  }

  address(key: string): string {
    return `s3://${this.#bucket.account.target.site}/${this.#bucket.name}/${key}`;
  }

  mayAlias(other: Storage): boolean {
    if (!(other instanceof S3Storage)) return false;
    // Ceph's `tenant:bucket` may be the same as `bucket`.
    const names = [this.#bucket.name, other.#bucket.name].map((name) => name.replace(/^\w*:(?!.*:)/, ''));
    return names[0] === names[1] || names.some((name) => isSpecialBucket(name) && !isDirectoryBucket(name));
  }

  get [PORTABLE](): Portable {
    return portableBucket(this.#bucket);
  }

  close(): Promise<void> {
    return this.#bucket.account.close();
  }
}
