import { CrossbucketError, changedError, codeOf } from '../../common/errors.js';
import { looksLikeMd5 } from '../../common/etag.js';
import { merged } from '../../common/merged.js';
import type { Copier, CopyOptions, PartCopier } from '../fast-paths.js';
import type { PartPlace, Upload } from '../multipart.js';
import type { Call, ObjectDetails, ObjectInfo, Range, Receipt } from '../storage.js';
import { Bucket } from './bucket.js';
import { creationHeaders, isEncryptedWithKey, receiptOf, unquoted } from './object-headers.js';
import { statObject } from './objects.js';
import { S3Multipart } from './s3-multipart.js';
import { isDirectoryBucket } from './target.js';
import { encode, encodeKey, type Headers, type S3Request } from './wire.js';
import { requiredText } from './xml.js';

/** CopyObject and UploadPartCopy, signed by the identity of one of the two sides. */
export class S3Copier implements Copier {
  readonly name: 'dest' | 'source';
  readonly isLikely: boolean;
  readonly parts: PartCopier | undefined;
  readonly #from: Bucket;
  readonly #to: Bucket;
  readonly #writer: Bucket;
  readonly #ownerHeaders: Headers;
  #ownerCanRead: boolean;

  constructor(from: Bucket, to: Bucket, signer: 'dest' | 'source', isLikely: boolean) {
    this.name = signer;
    this.isLikely = isLikely;
    this.#from = from;
    this.#to = to;
    const guest = { ...from.account, customerKey: to.account.customerKey };
    this.#writer = signer === 'dest' ? to : new Bucket(to.name, guest, to.account);
    // Where ACLs are on, an object belongs to its writer, and the bucket's owner could not read it.
    this.#ownerHeaders = signer === 'dest' ? {} : { 'x-amz-acl': 'bucket-owner-full-control' };
    this.#ownerCanRead = signer === 'dest';
    const multipart = new S3Multipart(this.#writer, this.#ownerHeaders);
    const preflight = signer === 'dest' && !isLikely ? this.#assertWriterMayRead.bind(this) : undefined;
    this.parts = to.provider.copiesParts ? { multipart, preflight, copyPart: this.#copyPart.bind(this) } : undefined;
  }

  /** Other servers have been seen to ignore conditions and encryption on a copy, without a word. */
  honours({ createOnly, sse, acl }: CopyOptions): boolean {
    if (acl && this.name === 'source') return false;
    const keyed = [this.#from, this.#to].some(({ account }) => account.settings.sseCKeyFile);
    return this.#to.account.target.aws || !(createOnly || sse || keyed);
  }

  async copy(source: ObjectInfo, key: string, options: CopyOptions, call: Call): Promise<void> {
    const headers = Object.assign(
      merged(this.#ownerHeaders, creationHeaders(options, this.#to.provider)),
      this.#sourceHeaders(source),
    );
    if (options.createOnly) headers['if-none-match'] = '*';
    const { tagging, provider } = this.#writer;
    tagging.assertSupported(options.attributes?.tags);
    if (options.attributes) headers['x-amz-metadata-directive'] = 'REPLACE';
    if (options.attributes && provider.tags !== 'none') headers['x-amz-tagging-directive'] = 'REPLACE';
    const result = await this.#writer.documentOf({ operation: 'CopyObject', key, headers }, /^CopyObjectResult$/, call);
    const etag = unquoted(requiredText(result, 'ETag'));
    if (etag !== source.etag)
      await this.#explainNewEtag(source, isEncryptedWithKey(result.headers) ? undefined : etag, call);
    await tagging.settle(key, options.attributes?.tags, call);
    if (!this.#ownerCanRead) await this.#assertOwnerCanRead(key, call);
  }

  async #copyPart(
    { key, id }: Upload,
    part: PartPlace,
    source: ObjectInfo,
    range: Range,
    call: Call,
  ): Promise<Receipt> {
    const { aws } = this.#to.account.target;
    // Ceph decodes the source's key twice here, and so copies from "a b" when asked for "a%20b".
    if (!aws && source.key.includes('%')) {
      throw new CrossbucketError('CopyRefused', 'this server may copy parts of another object when a key holds a %', {
        cure: 'Use --route stream.',
      });
    }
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
    // Ceph ignores the condition on the source.
    if (!aws) await this.#unchanged(source, call);
    return receiptOf(
      { ...result.headers, etag: requiredText(result, 'ETag') },
      undefined,
      isDirectoryBucket(this.#to.name),
    );
  }

  /** Only a denial settles it: any other failure may be that of this request alone. */
  async #assertWriterMayRead({ key, versionId }: ObjectInfo, call: Call): Promise<void> {
    const { name, account } = this.#from;
    const request: S3Request = { operation: 'HeadObject', key, query: { versionId }, headers: account.customerKey };
    await new Bucket(name, this.#writer.account, account).headersOf(request, call).catch((error) => {
      if (codeOf(error) === 'AccessDenied') throw error;
    });
  }

  #sourceHeaders({ key, etag, versionId }: ObjectInfo): Headers {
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

  /** Encryption and parts change an ETag. So does a server that ignores the condition and copies another version. */
  async #explainNewEtag(source: ObjectInfo, etag: string | undefined, call: Call): Promise<void> {
    const now = await this.#unchanged(source, call);
    const opaque = now.opaqueEtag || [this.#from, this.#to].some(({ name }) => isDirectoryBucket(name));
    if (opaque || !looksLikeMd5(now.etag) || !looksLikeMd5(etag)) return;
    throw new CrossbucketError('CopyMismatch', "the server's copy has another MD5 than its source");
  }

  async #unchanged({ key, version, versionId }: ObjectInfo, call: Call): Promise<ObjectDetails> {
    const now = await statObject(this.#from, key, call, versionId);
    if (now?.version !== version) throw changedError();
    return now;
  }

  async #assertOwnerCanRead(key: string, call: Call): Promise<void> {
    if (!(await statObject(this.#to, key, call))) throw new CrossbucketError('CopyMismatch', 'the copy went elsewhere');
    this.#ownerCanRead = true;
  }
}
