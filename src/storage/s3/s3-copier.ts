import { CrossbucketError, changedError, codeOf } from '../../common/errors.js';
import { merged } from '../../common/merged.js';
import type { Copier, CopyOptions, PartCopier } from '../fast-paths.js';
import type { PartPlace, Upload } from '../multipart.js';
import type { Call, ObjectInfo, Range, Receipt } from '../storage.js';
import { REDIRECT_HEADER } from '../storage.js';
import { Bucket } from './bucket.js';
import { checksumOfElement, rethrowWriteError } from './checksums.js';
import { creationHeaders, receiptOf } from './object-headers.js';
import { pinned, statObject } from './objects.js';
import { S3Multipart, type Writing } from './s3-multipart.js';
import { isDirectoryBucket } from './target.js';
import { discard, encode, encodeKey, type Headers, type S3Request } from './wire.js';
import { requiredText } from './xml.js';
import type { Element } from './xml-parser.js';

/** Ceph decodes the source's key twice for a part, and so copies from `a b` when it is asked for `a%20b` or `?a+b`. */
const MISREAD_IN_PART_COPIES = /%|\?.*\+/;

/** CopyObject and UploadPartCopy, signed by the identity of one of the two sides. */
export class S3Copier implements Copier {
  readonly name: 'dest' | 'source';
  readonly isLikely: boolean;
  /** AWS and Garage drop the first, and MinIO the second. */
  readonly doubtfulHeaders: readonly string[] = [REDIRECT_HEADER, 'expires'];
  readonly parts: PartCopier | undefined;
  readonly #from: Bucket;
  readonly #to: Bucket;
  readonly #writer: Bucket;
  readonly #writing: Writing;
  readonly #ownerHeaders: Headers;
  #ownerCanRead: boolean;

  constructor(from: Bucket, to: Bucket, writing: Writing, signer: 'dest' | 'source', isLikely: boolean) {
    this.name = signer;
    this.isLikely = isLikely;
    this.#from = from;
    this.#to = to;
    this.#writing = writing;
    const guest = { ...from.account, customerKey: to.account.customerKey };
    this.#writer = signer === 'dest' ? to : new Bucket(to.name, guest, to.account);
    // Where ACLs are on, an object belongs to its writer, and the bucket's owner could not read it.
    this.#ownerHeaders = signer === 'dest' ? {} : { 'x-amz-acl': 'bucket-owner-full-control' };
    this.#ownerCanRead = signer === 'dest';
    const multipart = new S3Multipart(this.#writer, writing, this.#ownerHeaders);
    const preflight = signer === 'dest' && !isLikely ? this.#assertWriterMayRead.bind(this) : undefined;
    this.parts = to.provider.copiesParts ? { multipart, preflight, copyPart: this.#copyPart.bind(this) } : undefined;
  }

  get isPinned(): boolean {
    return this.#to.outlook.habits.pinsCopies === true;
  }

  get dropsHeaders(): boolean {
    return this.#to.outlook.habits.dropsHeadersInCopies === true;
  }

  /** Other servers have been seen to ignore conditions, encryption and checksums on a copy, without a word. */
  honours({ createOnly, sse, sseKmsKeyId, acl, grants, getsAcl, getsLock, checksumAlgorithm }: CopyOptions): boolean {
    const { habits, defaultKmsKey } = this.#to.outlook;
    if (getsLock && habits.copiesLocks) return false;
    // KMS looks for a key that is not named in full in the account of whoever asks.
    const key = sse ? sse !== 'AES256' && (sseKmsKeyId ?? '') : defaultKmsKey;
    const picksKey = typeof key === 'string' && !key.startsWith('arn:');
    if (this.name === 'source' && (acl || grants || getsAcl || picksKey)) return false;
    // The caller checks the encryption.
    if (this.#from === this.#to && habits.encryptsOwnCopies && !createOnly) return true;
    const keyed = [this.#from, this.#to].some(({ account }) => account.settings.sseCKeyFile);
    return this.#to.account.target.aws || !(createOnly || sse || keyed || checksumAlgorithm);
  }

  async copy(source: ObjectInfo, key: string, options: CopyOptions, call: Call): Promise<Receipt> {
    const { attributes, createOnly, checksumAlgorithm } = options;
    const { provider } = this.#writer;
    const headers = merged(this.#ownerHeaders, creationHeaders(options, provider));
    this.#writing.finishing.assertSupported(options);
    if (createOnly) headers['if-none-match'] = '*';
    if (checksumAlgorithm) headers['x-amz-checksum-algorithm'] = checksumAlgorithm.toUpperCase();
    if (options.noAnnotations) headers['x-amz-object-annotation-directive'] = 'EXCLUDE';
    if (attributes) headers['x-amz-metadata-directive'] = 'REPLACE';
    if (attributes?.tags && provider.tags !== 'none') headers['x-amz-tagging-directive'] = 'REPLACE';
    return this.#send(source, { operation: 'CopyObject', key, headers }, /^CopyObjectResult$/, call);
  }

  get assertReadable(): Copier['assertReadable'] {
    return this.#ownerCanRead ? undefined : this.#assertOwnerCanRead;
  }

  /** Under KMS, a HEAD passes without the permission to decrypt. */
  async #assertOwnerCanRead(key: string, call: Call): Promise<void> {
    const copy = await statObject(this.#to, key, call);
    if (!copy) throw new CrossbucketError('CopyMismatch', 'the copy went elsewhere');
    const headers = merged(this.#to.account.customerKey, { range: 'bytes=0-0' });
    if (copy.opaqueEtag)
      await this.#to.send({ operation: 'GetObject', key, headers }, call).then(discard, (error) => {
        if (!/^Invalid(Range|ObjectState)$/.test(codeOf(error) ?? '')) throw error;
      });
    this.#ownerCanRead = true;
  }

  async #copyPart(
    { key, id }: Upload,
    { number }: PartPlace,
    source: ObjectInfo,
    { start, end }: Range,
    call: Call,
  ): Promise<Receipt> {
    if (!this.isPinned && MISREAD_IN_PART_COPIES.test(source.key)) {
      const message = 'this server may copy parts of another object when a key holds a %, or a + after a ?';
      throw new CrossbucketError('CopyRefused', message, { cure: 'Use --route stream.' });
    }
    const headers: Headers =
      end - start < source.size ? { 'x-amz-copy-source-range': `bytes=${start}-${end - 1}` } : {};
    const request: S3Request = {
      operation: 'UploadPartCopy',
      key,
      query: { partNumber: number, uploadId: id },
      headers,
    };
    const receipt = await this.#send(source, request, /^CopyPartResult$/, call).catch((error) =>
      rethrowWriteError(error),
    );
    // Ceph ignores the condition on the source.
    if (
      !this.isPinned &&
      (await statObject(this.#from, source.key, call, source.versionId))?.version !== source.version
    ) {
      throw changedError();
    }
    return receipt;
  }

  async #send(source: ObjectInfo, request: S3Request, root: RegExp, call: Call): Promise<Receipt> {
    const send = (isPinned: boolean): Promise<Element & { headers: Headers }> => {
      const headers = Object.assign(this.#sourceHeaders(source, isPinned), request.headers);
      return this.#writer.documentOf(merged(request, { headers }), root, call);
    };
    const result = await (this.isPinned ? send(true) : pinned(this.#from, source, call, send));
    result.headers.etag = requiredText(result, 'ETag');
    const receipt = receiptOf(result.headers, undefined, isDirectoryBucket(this.#to.name));
    receipt.checksum = checksumOfElement(result);
    return receipt;
  }

  /** Only a denial settles it: any other failure may be that of this request alone. */
  async #assertWriterMayRead({ key, versionId }: ObjectInfo, call: Call): Promise<void> {
    const { name, account } = this.#from;
    const request: S3Request = { operation: 'HeadObject', key, query: { versionId }, headers: account.customerKey };
    await new Bucket(name, this.#writer.account, account).headersOf(request, call).catch((error) => {
      if (codeOf(error) === 'AccessDenied') throw error;
    });
  }

  #sourceHeaders({ key, etag: current, versionId }: ObjectInfo, isPinned: boolean): Headers {
    const etag = isPinned && current;
    const { name, account } = this.#from;
    const path = name.startsWith('arn:') ? `${name}/object/${encodeKey(key)}` : `${name}/${encodeKey(key)}`;
    const headers: Headers = merged(this.#to.account.customerKey);
    headers['x-amz-copy-source'] = versionId ? `${path}?versionId=${encode(versionId)}` : path;
    if (etag) headers['x-amz-copy-source-if-match'] = `"${etag}"`;
    // The name under which older Ceph knows that condition on a whole copy.
    if (etag && !account.target.provider.host && !account.target.aws) headers['x-amz-copy-if-match'] = `"${etag}"`;
    if (account.settings.expectedOwner) headers['x-amz-source-expected-bucket-owner'] = account.settings.expectedOwner;
    if (account.settings.requestPayer) headers['x-amz-request-payer'] = 'requester';
    for (const [header, value] of Object.entries(account.customerKey)) {
      headers[header.replace('x-amz-', 'x-amz-copy-source-')] = value;
    }
    return headers;
  }
}
