import { codeOf, ignoring } from '../../common/errors.js';
import { multipartEtag } from '../../common/etag.js';
import type { Multipart, Part, Upload } from '../multipart.js';
import type { Call, Receipt, WriteOptions } from '../storage.js';
import type { Bucket } from './bucket.js';
import { unquoted } from './object-headers.js';
import { statObject } from './objects.js';
import type { S3Request } from './wire.js';
import { field, textOf, xmlDocument } from './xml.js';

/** Ends an upload. Where tags take a request of their own, a second attempt goes on from where the first broke off. */
export class Completion {
  readonly #bucket: Bucket;
  readonly #uploads: Pick<Multipart, 'listParts'>;
  /** By upload id: objects that exist, and still lack their tags. */
  readonly #untagged = new Map<string, Receipt>();

  constructor(bucket: Bucket, uploads: Pick<Multipart, 'listParts'>) {
    this.#bucket = bucket;
    this.#uploads = uploads;
  }

  async complete(upload: Upload, parts: readonly Part[], options: WriteOptions, call: Call): Promise<Receipt> {
    const receipt =
      this.#untagged.get(upload.id) ??
      (await this.#join(upload, parts, options, call).catch((error) =>
        this.#recover(error, upload, parts, options, call),
      ));
    this.#untagged.set(upload.id, receipt);
    await this.#bucket.tagging.settle(upload.key, options.attributes.tags, call);
    this.#untagged.delete(upload.id);
    return receipt;
  }

  async #join({ key, id }: Upload, parts: readonly Part[], options: WriteOptions, call: Call): Promise<Receipt> {
    const rows = parts.map(({ number, etag, checksum }) => {
      return `<Part>${field('PartNumber', number)}<ETag>"${etag}"</ETag>${field('ChecksumCRC32', checksum?.value)}</Part>`;
    });
    const body = xmlDocument('CompleteMultipartUpload', rows.join(''));
    const result = await this.#bucket.createOnly.guard(key, options, call, (condition) => {
      const headers = { 'content-type': 'application/xml', ...this.#bucket.account.customerKey, ...condition };
      const request: S3Request = { operation: 'CompleteMultipartUpload', key, query: { uploadId: id }, headers, body };
      return this.#bucket.documentOf(request, /^CompleteMultipartUploadResult$/, call);
    });
    return { etag: unquoted(textOf(result, 'ETag')) };
  }

  /**
   * After a lost reply, an attempt meets its own object. The caller could see that for itself,
   * but not that the tags are missing.
   */
  async #recover(
    failure: unknown,
    upload: Upload,
    parts: readonly Part[],
    { attributes }: WriteOptions,
    call: Call,
  ): Promise<Receipt> {
    const code = codeOf(failure);
    const owesTags = this.#bucket.tagging.doubts(attributes.tags);
    // Ceph says InternalError for an upload that is gone.
    const unclear =
      (code === 'InternalError' && !this.#bucket.account.target.aws) || (code === 'ObjectExists' && owesTags);
    const gone = code === 'NoSuchUpload' ? failure : unclear && (await this.#goneError(upload, call));
    if (!gone) throw failure;
    const etag = owesTags ? multipartEtag(parts.map((part) => part.etag)) : undefined;
    const found = etag && (await statObject(this.#bucket, upload.key, call).catch(ignoring('AccessDenied')));
    if (found && found.etag === etag) return { etag };
    throw code === 'ObjectExists' ? failure : gone;
  }

  /** Nothing while the upload is there, or when we may not look. */
  async #goneError(upload: Upload, call: Call): Promise<unknown> {
    try {
      return void (await this.#uploads.listParts(upload, call));
    } catch (error) {
      return codeOf(error) === 'NoSuchUpload' ? error : ignoring('AccessDenied', 'NotImplemented')(error);
    }
  }
}
