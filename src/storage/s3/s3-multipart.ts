import { CrossbucketError, codeOf, ignoring, malformedError } from '../../common/errors.js';
import { looksLikeMd5 } from '../../common/etag.js';
import { MiB } from '../../common/units.js';
import type { BeginOptions, Multipart, OpenUpload, Part, PartLimits, PartPlace, Upload } from '../multipart.js';
import type { Body, Call, Receipt, WriteOptions } from '../storage.js';
import type { Bucket } from './bucket.js';
import { Completion } from './completion.js';
import { isTruncated, keyDecoder } from './listing.js';
import { creationHeaders, digestHeaders, isEncryptedWithKey, receiptOf, unquoted } from './object-headers.js';
import { payloadOf } from './payload.js';
import { isDirectoryBucket } from './target.js';
import type { Headers, Query, S3Request } from './wire.js';
import { childrenOf, requiredCount, requiredText, textOf } from './xml.js';
import type { Element } from './xml-parser.js';

const CHECKSUM_REFUSALS = /^(NotImplemented|InvalidArgument|InvalidRequest|BadRequest|XAmzContentChecksumMismatch)$/;

export class S3Multipart implements Multipart {
  readonly limits: PartLimits;
  takesCrc32: boolean;
  readonly #bucket: Bucket;
  readonly #completion: Completion;
  readonly #extraHeaders: Headers;

  /** `extraHeaders` go with the start of every upload, unless its options say otherwise. */
  constructor(bucket: Bucket, extraHeaders: Headers = {}) {
    const { maxPartSize, equalParts, takesCrc32 } = bucket.provider;
    this.limits = { minSize: 5 * MiB, maxSize: maxPartSize, maxCount: 10_000, equalSizes: equalParts };
    this.takesCrc32 = takesCrc32;
    this.#bucket = bucket;
    this.#completion = new Completion(bucket, this);
    this.#extraHeaders = extraHeaders;
  }

  async begin(key: string, options: BeginOptions, call: Call): Promise<string> {
    this.#bucket.tagging.assertSupported(options.attributes.tags);
    const headers = {
      ...this.#extraHeaders,
      ...creationHeaders(options, this.#bucket.provider),
      ...this.#bucket.account.customerKey,
    };
    if (options.crc32) headers['x-amz-checksum-algorithm'] = 'CRC32';
    const request: S3Request = { operation: 'CreateMultipartUpload', key, query: { uploads: '' }, headers };
    const result = await this.#bucket
      .documentOf(request, /^(Initiate|Create)MultipartUpload/, call)
      .catch((error) => this.#rethrow(error, options.crc32));
    return requiredText(result, 'UploadId');
  }

  async putPart({ key, id }: Upload, { number }: PartPlace, body: Body, call: Call): Promise<Receipt> {
    const { name, account } = this.#bucket;
    const opaque = isDirectoryBucket(name);
    const headers = { ...digestHeaders(opaque ? { checksum: body.checksum } : body), ...account.customerKey };
    const query = { partNumber: number, uploadId: id };
    const replied = await this.#bucket
      .headersOf({ operation: 'UploadPart', key, query, headers, body: await payloadOf(body) }, call)
      .catch((error) => this.#rethrow(error, body.checksum !== undefined));
    if (!unquoted(replied.etag)) throw malformedError(`part ${number} was answered without an ETag`);
    return receiptOf({ ...replied, ...account.customerKey }, body.checksum, opaque);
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
      if (!isTruncated(result)) return parts;
      const next = requiredCount(result, 'NextPartNumberMarker');
      if (next <= marker) throw malformedError('the list of parts does not move on');
      marker = next;
    }
  }

  complete(upload: Upload, parts: readonly Part[], options: WriteOptions, call: Call): Promise<Receipt> {
    return this.#completion.complete(upload, parts, options, call);
  }

  async abort({ key, id }: Upload, call: Call): Promise<void> {
    const request: S3Request = { operation: 'AbortMultipartUpload', key, query: { uploadId: id } };
    await this.#bucket.headersOf(request, call).catch(ignoring('NoSuchUpload', 'NotFound'));
  }

  async *listUploads(prefix: string, call: Call): AsyncGenerator<OpenUpload[]> {
    // Ceph encodes keys here when asked to, without saying so; so only AWS is asked.
    const asked = { uploads: '', prefix, 'encoding-type': this.#bucket.account.target.aws ? 'url' : undefined };
    for (let position: Query = {}; ; ) {
      const request: S3Request = { operation: 'ListMultipartUploads', query: { ...asked, ...position } };
      const result = await this.#bucket.documentOf(request, /^ListMultipartUploadsResult$/, call);
      const decode = keyDecoder(result);
      const uploads = childrenOf(result, 'Upload').map((row) => ({
        key: decode(requiredText(row, 'Key')),
        id: requiredText(row, 'UploadId'),
        // An upload of unknown age must not pass for an old one.
        since: Date.parse(textOf(row, 'Initiated') ?? '') || Date.now(),
      }));
      yield uploads.filter(({ key }) => key.startsWith(prefix));
      if (!isTruncated(result)) return;
      const [key, id] = [decode(requiredText(result, 'NextKeyMarker')), textOf(result, 'NextUploadIdMarker')];
      if (key === position['key-marker'] && id === position['upload-id-marker']) {
        throw malformedError('the list of uploads does not move on');
      }
      position = { 'key-marker': key, 'upload-id-marker': id };
    }
  }

  #rethrow(error: unknown, hadChecksum: boolean | undefined): never {
    if (!hadChecksum || !CHECKSUM_REFUSALS.test(codeOf(error) ?? '')) throw error;
    this.takesCrc32 = false;
    throw new CrossbucketError('ChecksumRefused', 'the server takes no CRC32', { cause: error });
  }
}

function partIn(row: Element, opaque: boolean): Part {
  const etag = unquoted(requiredText(row, 'ETag'));
  const value = textOf(row, 'ChecksumCRC32');
  return {
    number: requiredCount(row, 'PartNumber'),
    size: requiredCount(row, 'Size'),
    etag,
    md5: looksLikeMd5(etag) && !opaque ? etag : undefined,
    checksum: value ? { algorithm: 'crc32', value } : undefined,
  };
}
