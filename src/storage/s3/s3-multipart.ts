import { codeOf, ignoring, malformedError } from '../../common/errors.js';
import { looksLikeMd5 } from '../../common/etag.js';
import { MiB } from '../../common/units.js';
import type { BeginOptions, Multipart, OpenUpload, Part, PartLimits, PartPlace, Upload } from '../multipart.js';
import type { Body, Call, Receipt, WriteOptions } from '../storage.js';
import type { StreamUploader } from '../stream-uploader.js';
import type { BodyWriter } from './body-writer.js';
import type { Bucket } from './bucket.js';
import { checksumOfElement } from './checksums.js';
import { completeUpload } from './completion.js';
import type { Finishing } from './finishing.js';
import { isTruncated } from './listing.js';
import { creationHeaders, isEncryptedWithKey, unquoted } from './object-headers.js';
import { listUploads } from './open-uploads.js';
import { loadSdk } from './sdk.js';
import { isDirectoryBucket, isSpecialBucket } from './target.js';
import type { Headers, S3Request } from './wire.js';
import { childrenOf, requiredCount, requiredText } from './xml.js';
import type { Element } from './xml-parser.js';

/** What all the ways of writing to one bucket share. */
export interface Writing {
  finishing: Finishing;
  writer: BodyWriter;
}

export class S3Multipart implements Multipart {
  readonly limits: PartLimits;
  readonly takesCrc32: boolean;
  /** For a bucket that goes through the SDK anyway. */
  readonly uploadStream: StreamUploader | undefined;
  readonly #bucket: Bucket;
  readonly #writing: Writing;
  readonly #extraHeaders: Headers;

  /** `extraHeaders` go with the start of every upload, unless its options say otherwise. */
  constructor(bucket: Bucket, writing: Writing, extraHeaders: Headers = {}) {
    const { maxPartSize, equalParts, takesCrc32 } = bucket.provider;
    this.limits = { minSize: 5 * MiB, maxSize: maxPartSize, maxCount: 10_000, equalSizes: equalParts };
    this.takesCrc32 = takesCrc32;
    this.uploadStream = bucket.account.settings.client || isSpecialBucket(bucket.name) ? uploadStream : undefined;
    this.#bucket = bucket;
    this.#writing = writing;
    this.#extraHeaders = extraHeaders;
  }

  async begin(key: string, options: BeginOptions, call: Call): Promise<string> {
    this.#writing.finishing.assertSupported(options);
    const headers = {
      ...this.#extraHeaders,
      ...creationHeaders(options, this.#bucket.provider),
      ...this.#bucket.account.customerKey,
    };
    const { checksum, onBegun } = options;
    if (checksum) headers['x-amz-checksum-algorithm'] = checksum.algorithm.toUpperCase();
    if (checksum) headers['x-amz-checksum-type'] = checksum.isComposite ? 'COMPOSITE' : 'FULL_OBJECT';
    const request: S3Request = { operation: 'CreateMultipartUpload', key, query: { uploads: '' }, headers };
    const result = await this.#bucket
      .documentOf(request, /^(Initiate|Create)MultipartUpload/, call)
      .catch((error) => this.#writing.writer.rethrow(error, checksum !== undefined));
    // A trailer cannot follow a payload that is signed.
    const takesTrailers = 'x-amz-checksum-algorithm' in result.headers && !this.#bucket.account.target.signsPayloads;
    onBegun?.({
      opaqueEtags: isEncryptedWithKey(result.headers) || undefined,
      takesChecksums: takesTrailers || undefined,
    });
    return requiredText(result, 'UploadId');
  }

  putPart(upload: Upload, { number }: PartPlace, body: Body, call: Call): Promise<Receipt> {
    const query = { partNumber: number, uploadId: upload.id };
    return this.#writing.writer
      .put({ operation: 'UploadPart', key: upload.key, query, headers: {} }, body, call)
      .catch((error) =>
        codeOf(error) === 'Http500' ? this.#rethrowOrGone(error, upload, call) : Promise.reject(error),
      );
  }

  async listParts({ key, id }: Upload, call: Call): Promise<Part[]> {
    const { name, account } = this.#bucket;
    const opaque = isDirectoryBucket(name) || isEncryptedWithKey(account.customerKey);
    const parts: Part[] = [];
    for (let marker = 0; ; ) {
      const query = { uploadId: id, 'part-number-marker': marker || undefined };
      const request: S3Request = { operation: 'ListParts', key, query, headers: account.customerKey };
      const result = await this.#bucket.documentOf(request, /^ListPartsResult$/, call);
      parts.push(...childrenOf(result, 'Part').map((row) => partIn(row, opaque)));
      if (!isTruncated(result)) return withoutRivals(parts);
      const next = requiredCount(result, 'NextPartNumberMarker');
      if (next <= marker) throw malformedError('the list of parts repeats a page');
      marker = next;
    }
  }

  complete(upload: Upload, parts: readonly Part[], options: WriteOptions, call: Call): Promise<Receipt> {
    return completeUpload(this.#bucket, upload, parts, options, call).catch((error) =>
      /^(InternalError|Http500)$/.test(codeOf(error) ?? '')
        ? this.#rethrowOrGone(error, upload, call)
        : Promise.reject(error),
    );
  }

  async abort({ key, id }: Upload, call: Call): Promise<void> {
    const request: S3Request = { operation: 'AbortMultipartUpload', key, query: { uploadId: id } };
    await this.#bucket.headersOf(request, call).catch(ignoring('NoSuchUpload', 'NotFound'));
  }

  listUploads(prefix: string, call: Call, options?: { pageSize?: number }): AsyncIterable<OpenUpload[]> {
    return listUploads(this.#bucket, prefix, options?.pageSize, call);
  }

  /** Ceph and moto answer 500 for an upload that is gone. Listing its parts then throws `NoSuchUpload`. */
  async #rethrowOrGone(error: unknown, upload: Upload, call: Call): Promise<never> {
    if (!this.#bucket.account.target.aws)
      await this.listParts(upload, call).catch(ignoring('AccessDenied', 'NotImplemented'));
    throw error;
  }
}

async function uploadStream(...args: Parameters<StreamUploader>): Promise<void> {
  await (await loadSdk(() => import('./managed-upload.js'))).uploadStream(...args);
}

/** SeaweedFS lists every try at a part. Where they differ, nothing says which is the last, so it must be sent again. */
function withoutRivals(parts: Part[]): Part[] {
  const byNumber = new Map<number, Part | undefined>();
  for (const part of parts) {
    const isRival = byNumber.has(part.number) && byNumber.get(part.number)?.etag !== part.etag;
    byNumber.set(part.number, isRival ? undefined : part);
  }
  return [...byNumber.values()].filter((part) => part !== undefined);
}

function partIn(row: Element, opaque: boolean): Part {
  const etag = unquoted(requiredText(row, 'ETag'));
  return {
    number: requiredCount(row, 'PartNumber'),
    size: requiredCount(row, 'Size'),
    etag,
    md5: looksLikeMd5(etag) && !opaque ? etag : undefined,
    checksum: checksumOfElement(row),
  };
}
