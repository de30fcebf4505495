import { changedError, missingError } from '../../common/errors.js';
import type { Amender, Custody } from '../amender.js';
import type { Acl } from '../properties.js';
import type { Call, ObjectDetails, WriteOptions } from '../storage.js';
import type { Bucket } from './bucket.js';
import { granteesOf } from './grants.js';
import { detailsOf, isEncryptedWithKey, KMS_KEY, SSE, sizeIn } from './object-headers.js';
import { headObject } from './objects.js';

const ARCHIVES = ['GLACIER', 'DEEP_ARCHIVE'];

export class Amending implements Amender {
  readonly #bucket: Bucket;

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
  }

  get dropsChecksumOfParts(): boolean {
    return this.#bucket.outlook.habits.copiesKeepChecksums === 'plain';
  }

  get changesHeadersOnlyInParts(): boolean {
    return this.#bucket.outlook.habits.changesHeadersOnlyInParts === true;
  }

  get keepsTags(): boolean {
    return this.#bucket.tagging.keepsTags;
  }

  setTags(key: string, tags: Record<string, string>, call: Call): Promise<void> {
    return this.#bucket.tagging.replace(key, tags, call);
  }

  async custodyOf(object: ObjectDetails, call: Call): Promise<Custody> {
    const headers = await headObject(this.#bucket, object.key, call);
    if (!headers) throw missingError();
    const { version, storageClass } = detailsOf(object.key, sizeIn(headers['content-length']), headers);
    if (version !== object.version) throw changedError();
    const isArchived = ARCHIVES.includes(storageClass ?? '') || 'x-amz-archive-status' in headers;
    // MinIO keeps a checksum only where it can change the metadata without writing the object again.
    const isWrittenAgain =
      SSE in headers || isEncryptedWithKey(headers) || (headers['x-amz-version-id'] ?? 'null') !== 'null';
    const { checksum } = object;
    const losesChecksum =
      this.dropsChecksumOfParts && checksum !== undefined && (isWrittenAgain || checksum.parts !== undefined);
    return { storageClass, sse: headers[SSE], sseKmsKeyId: headers[KMS_KEY], isArchived, losesChecksum };
  }

  granting(acl: Acl): Pick<WriteOptions, 'grants'> {
    return { grants: granteesOf(acl.grants) };
  }
}
