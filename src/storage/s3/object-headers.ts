import { CrossbucketError, malformedError } from '../../common/errors.js';
import { looksLikeMd5 } from '../../common/etag.js';
import { merged } from '../../common/merged.js';
import { KiB } from '../../common/units.js';
import type { CopyOptions } from '../fast-paths.js';
import {
  type Attributes,
  type Body,
  type ObjectDetails,
  REDIRECT_HEADER,
  type Receipt,
  STAMP_FIELD,
} from '../storage.js';
import { checksumHeader, checksumIn, storedChecksum } from './checksums.js';
import { grantHeaders } from './grants.js';
import { bytesOfHeader, isAscii, isText } from './header-bytes.js';
import type { Provider } from './providers.js';
import { encodeQuery, type Headers } from './wire.js';

export const META = 'x-amz-meta-';
export const SSE = 'x-amz-server-side-encryption';
export const KMS_KEY = 'x-amz-server-side-encryption-aws-kms-key-id';
const MTIME = 'x-amz-meta-mtime';
const STAMP = META + STAMP_FIELD;
const MAX_METADATA_SIZE = 2 * KiB;
const CONTENT_HEADERS = [
  'cache-control',
  'content-disposition',
  'content-encoding',
  'content-language',
  'content-type',
  'expires',
  REDIRECT_HEADER,
];

export function unquoted(etag: string | undefined): string | undefined {
  const bare = etag?.replace(/^W\/|"/g, '').trim();
  return bare || undefined;
}

/** Listings may give milliseconds where headers give seconds, and the two must compare as equal. */
export function wholeSeconds(date: string | undefined): number {
  return Math.floor(Date.parse(date ?? '') / 1000) * 1000 || 0;
}

export function versionOf(etag: string | undefined, size: number, modified: number): string {
  return etag ?? `${size}-${modified}`;
}

export function detailsOf(key: string, size: number, headers: Headers): ObjectDetails {
  const etag = unquoted(headers.etag);
  const modified = wholeSeconds(headers['last-modified']);
  const [tagCount, missing] = [headers['x-amz-tagging-count'], headers['x-amz-missing-meta']];
  return {
    key,
    size,
    modified,
    version: versionOf(etag, size, modified),
    versionId: undefined,
    etag,
    storageClass: headers['x-amz-storage-class'],
    attributes: attributesOf(headers),
    // Google names the digests that it has, and has no MD5 of an object that was put together from parts.
    opaqueEtag: isEncryptedWithKey(headers) || headers['x-goog-hash']?.includes('md5=') === false,
    tagCount: /^\d{1,9}$/.test(tagCount ?? '') ? Number(tagCount) : undefined,
    checksum: storedChecksum(headers, etag),
    withheld: Number(missing) > 0 ? `${missing} metadata fields that cannot be sent as HTTP headers` : undefined,
  };
}

export function sizeIn(header: string | undefined): number {
  if (!/^\d{1,15}$/.test(header ?? '')) throw malformedError('the reply does not give the size of the object');
  return Number(header);
}

export function receiptOf(headers: Headers, algorithm: string | undefined, opaque: boolean): Receipt {
  const etag = unquoted(headers.etag);
  const md5 = looksLikeMd5(etag) && !opaque && !isEncryptedWithKey(headers) ? etag : undefined;
  return { etag, version: etag, md5, checksum: checksumIn(headers, algorithm) };
}

/** Under KMS or a customer's key, an ETag is no digest. */
export function isEncryptedWithKey(headers: Headers): boolean {
  const byKms = headers[SSE]?.startsWith('aws:kms') ?? false;
  return byKms || 'x-amz-server-side-encryption-customer-algorithm' in headers;
}

export function digestHeaders({ md5, checksum }: Pick<Body, 'md5' | 'checksum'>): Headers {
  const headers: Headers = md5 ? { 'content-md5': Buffer.from(md5, 'hex').toString('base64') } : {};
  if (checksum) headers[checksumHeader(checksum.algorithm)] = checksum.value;
  return headers;
}

/** What a new object gets: the same for a PUT, a multipart upload and a copy. */
export function creationHeaders(
  { attributes, storageClass, acl, grants, sse, sseKmsKeyId }: CopyOptions,
  provider: Provider,
): Headers {
  const headers = attributes ? attributeHeaders(attributes, provider) : {};
  if (storageClass) headers['x-amz-storage-class'] = storageClass;
  if (acl) headers['x-amz-acl'] = acl;
  if (grants) Object.assign(headers, grantHeaders(grants));
  if (sse) headers[SSE] = sse;
  if (sseKmsKeyId) headers[KMS_KEY] = sseKmsKeyId;
  return headers;
}

function attributesOf(all: Headers): Attributes {
  const headers: Headers = {};
  const metadata: [string, string][] = [];
  for (const name in all) {
    if (name.startsWith(META)) metadata.push([name.slice(META.length), all[name] as string]);
    else if (all[name] && CONTENT_HEADERS.includes(name)) headers[name] = all[name];
  }
  if (headers['content-encoding']?.includes('aws-chunked')) {
    const encodings = headers['content-encoding'].split(/\s*,\s*/).filter((name) => name !== 'aws-chunked');
    if (encodings.length > 0) headers['content-encoding'] = encodings.join(',');
    else delete headers['content-encoding'];
  }
  const seconds = all[MTIME];
  const mtime = seconds && /^-?\d{1,11}(\.\d+)?$/.test(seconds) ? Math.round(Number(seconds) * 1e6) / 1000 : undefined;
  return { headers, metadata: Object.fromEntries(metadata), mtime };
}

function attributeHeaders({ headers: content, metadata, tags, mtime }: Attributes, provider: Provider): Headers {
  const headers: Headers = merged(content);
  if (mtime !== undefined) headers[MTIME] = (mtime / 1000).toFixed(6).replace(/\.?0+$/, '');
  for (const [name, value] of Object.entries(metadata)) {
    headers[META + name] = provider.decodesMetadata && !isAscii(value) ? encodedWord(value) : value;
  }
  if (STAMP in headers && metadataSize(headers) > MAX_METADATA_SIZE) delete headers[STAMP];
  for (const name in headers) {
    if (!/[^\t -~\u0080-\uffff]/.test(headers[name] as string)) continue;
    throw new CrossbucketError('InvalidHeader', `${name} holds a control character`, { cure: 'Change that field.' });
  }
  const tagging = tags && encodeQuery(tags);
  if (tagging) headers['x-amz-tagging'] = tagging;
  return headers;
}

/** RFC 2047. */
function encodedWord(value: string): string {
  return `=?${isText(value) ? 'UTF-8' : 'ISO-8859-1'}?B?${bytesOfHeader(value).toString('base64')}?=`;
}

/** Some servers count the prefix of each name too. */
function metadataSize(headers: Headers): number {
  const fields = Object.entries(headers).filter(([name]) => name.startsWith(META));
  return bytesOfHeader(fields.flat().join('')).length;
}
