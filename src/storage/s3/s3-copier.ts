import { CrossbucketError, changedError } from '../../common/errors.js';
import { looksLikeMd5, md5Of } from '../../common/etag.js';
import type { Copier, CopyOptions, PartCopier } from '../fast-paths.js';
import type { PartPlace, Upload } from '../multipart.js';
import type { Call, ObjectInfo, Range, Receipt } from '../storage.js';
import { Bucket } from './bucket.js';
import { creationHeaders, digestHeaders, isEncryptedWithKey, receiptOf, unquoted } from './object-headers.js';
import { statObject } from './objects.js';
import { S3Multipart } from './s3-multipart.js';
import { isDirectoryBucket } from './target.js';
import { encode, encodeKey, type Headers, type S3Request } from './wire.js';
import { field, requiredText, xmlDocument } from './xml.js';

/** CopyObject and UploadPartCopy, signed by the identity of one of the two sides. */
export class S3Copier implements Copier {
  readonly name: 'dest' | 'source';
  readonly parts: PartCopier;
  readonly #from: Bucket;
  readonly #to: Bucket;
  readonly #writer: Bucket;
  readonly #ownerHeaders: Headers;
  #ownerCanRead: boolean;

  constructor(from: Bucket, to: Bucket, signer: 'dest' | 'source') {
    this.name = signer;
    this.#from = from;
    this.#to = to;
    const guest = { ...from.account, customerKey: to.account.customerKey };
    this.#writer = signer === 'dest' ? to : new Bucket(to.name, guest, to.account);
    // Where ACLs are on, an object belongs to its writer, and the bucket's owner could not read it.
    this.#ownerHeaders = signer === 'dest' ? {} : { 'x-amz-acl': 'bucket-owner-full-control' };
    this.#ownerCanRead = signer === 'dest';
    const multipart = new S3Multipart(this.#writer, this.#ownerHeaders);
    this.parts = { multipart, copyPart: (...args) => this.#copyPart(...args) };
  }

  /** Other servers have been seen to ignore conditions and encryption on a copy, without a word. */
  honours({ createOnly, sse, acl }: CopyOptions): boolean {
    if (acl && this.name === 'source') return false;
    const keyed = [this.#from, this.#to].some(({ account }) => account.settings.sseCKeyFile);
    return this.#to.account.target.aws || !(createOnly || sse || keyed);
  }

  async copy(source: ObjectInfo, key: string, options: CopyOptions, call: Call): Promise<void> {
    const headers = { ...this.#ownerHeaders, ...creationHeaders(options), ...this.#sourceHeaders(source) };
    if (options.createOnly) headers['if-none-match'] = '*';
    if (options.attributes)
      Object.assign(headers, { 'x-amz-metadata-directive': 'REPLACE', 'x-amz-tagging-directive': 'REPLACE' });
    const result = await this.#writer.documentOf({ operation: 'CopyObject', key, headers }, /^CopyObjectResult$/, call);
    const etag = unquoted(requiredText(result, 'ETag'));
    if (etag !== source.etag)
      await this.#explainNewEtag(source, isEncryptedWithKey(result.headers) ? undefined : etag, call);
    if (headers['x-amz-tagging'] && !this.#to.account.target.aws)
      await this.#putTags(key, options.attributes?.tags ?? {}, call);
    if (!this.#ownerCanRead) await this.#assertOwnerCanRead(key, call);
  }

  async #copyPart(
    { key, id }: Upload,
    part: PartPlace,
    source: ObjectInfo,
    range: Range,
    call: Call,
  ): Promise<Receipt> {
    const headers = this.#sourceHeaders(source);
    if (range.end - range.start < source.size)
      headers['x-amz-copy-source-range'] = `bytes=${range.start}-${range.end - 1}`;
    const request: S3Request = {
      operation: 'UploadPartCopy',
      key,
      query: { partNumber: part.number, uploadId: id },
      headers,
    };
    const result = await this.#writer.documentOf(request, /^CopyPartResult$/, call);
    return receiptOf(
      { ...result.headers, etag: requiredText(result, 'ETag') },
      undefined,
      isDirectoryBucket(this.#to.name),
    );
  }

  #sourceHeaders({ key, etag, versionId }: ObjectInfo): Headers {
    const { name, account } = this.#from;
    const path = name.startsWith('arn:') ? `${name}/object/${encodeKey(key)}` : `${name}/${encodeKey(key)}`;
    const headers: Headers = { ...this.#to.account.customerKey };
    headers['x-amz-copy-source'] = versionId ? `${path}?versionId=${encode(versionId)}` : path;
    if (etag) headers['x-amz-copy-source-if-match'] = `"${etag}"`;
    if (account.settings.expectedOwner) headers['x-amz-source-expected-bucket-owner'] = account.settings.expectedOwner;
    if (account.settings.requestPayer) headers['x-amz-request-payer'] = 'requester';
    for (const [header, value] of Object.entries(account.customerKey)) {
      headers[header.replace('x-amz-', 'x-amz-copy-source-')] = value;
    }
    return headers;
  }

  /** Encryption and parts change an ETag. So does a server that ignores the condition and copies another version. */
  async #explainNewEtag(source: ObjectInfo, etag: string | undefined, call: Call): Promise<void> {
    const now = await statObject(this.#from, source.key, call, source.versionId);
    if (now?.version !== source.version) throw changedError();
    const opaque = now.opaqueEtag || [this.#from, this.#to].some(({ name }) => isDirectoryBucket(name));
    if (opaque || !looksLikeMd5(now.etag) || !looksLikeMd5(etag)) return;
    throw new CrossbucketError('CopyMismatch', "the server's copy has another MD5 than its source");
  }

  /** Ceph drops the tags of a copy whose metadata is replaced. */
  async #putTags(key: string, tags: Record<string, string>, call: Call): Promise<void> {
    const rows = Object.entries(tags).map(
      ([name, value]) => `<Tag>${field('Key', name)}${field('Value', value)}</Tag>`,
    );
    const body = xmlDocument('Tagging', `<TagSet>${rows.join('')}</TagSet>`);
    const headers = digestHeaders({ md5: md5Of(body) });
    await this.#writer.headersOf({ operation: 'PutObjectTagging', key, query: { tagging: '' }, headers, body }, call);
  }

  async #assertOwnerCanRead(key: string, call: Call): Promise<void> {
    if (!(await statObject(this.#to, key, call))) throw new CrossbucketError('CopyMismatch', 'the copy went elsewhere');
    this.#ownerCanRead = true;
  }
}
