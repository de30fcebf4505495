import { type CrossbucketError, changedError, codeOf, ignoring, malformedError } from '../../common/errors.js';
import type { Call, ObjectDetails, ObjectInfo, Range, Reading } from '../storage.js';
import type { Bucket } from './bucket.js';
import { detailsOf, sizeIn, unquoted } from './object-headers.js';
import type { Headers, Reply, S3Request } from './wire.js';
import { childrenOf, requiredText, textOf } from './xml.js';

export async function statObject(
  bucket: Bucket,
  key: string,
  call: Call,
  versionId?: string,
): Promise<ObjectDetails | undefined> {
  const request = { key, query: { versionId }, headers: bucket.account.customerKey };
  try {
    const headers = await bucket.headersOf({ ...request, operation: 'HeadObject' }, call);
    return { ...detailsOf(key, sizeIn(headers['content-length']), headers), versionId };
  } catch (error) {
    const code = codeOf(error);
    if (code === 'NotFound' || code === 'NoSuchKey') return undefined;
    throw code === 'AccessDenied' || code === 'BadRequest' ? await explained(bucket, request, error, call) : error;
  }
}

export async function readObject(
  bucket: Bucket,
  object: ObjectInfo,
  range: Range | undefined,
  call: Call,
): Promise<Reading> {
  const headers = pinningHeaders(bucket, object);
  if (range) headers.range = `bytes=${range.start}-${range.end - 1}`;
  else if (bucket.account.target.aws) headers['x-amz-checksum-mode'] = 'ENABLED';
  const { key, size, versionId } = object;
  const reply = await bucket
    .send({ operation: 'GetObject', key, query: { versionId }, headers }, call)
    .catch((error) => {
      throw codeOf(error) === 'InvalidRange' ? changedError() : error;
    });
  const details = detailsOf(key, size, reply.headers);
  // Some servers ignore If-Match.
  const fault =
    details.etag && object.etag && details.etag !== object.etag ? changedError() : rangeFault(reply, size, range);
  if (!fault)
    return { details: { ...details, etag: object.etag, version: object.version, versionId }, body: reply.body };
  await reply.body[Symbol.asyncIterator]().return?.();
  throw fault;
}

export async function partSizeOf(
  bucket: Bucket,
  object: ObjectInfo,
  partNumber: number,
  call: Call,
): Promise<number | undefined> {
  const { key, versionId } = object;
  const query = { partNumber, versionId };
  const headers = await bucket
    .headersOf({ operation: 'HeadObject', key, query, headers: pinningHeaders(bucket, object) }, call)
    .catch(ignoring('BadRequest', 'NotImplemented', 'AccessDenied', 'NotFound', 'Http416'));
  // A server that ignores the part number gives no count of parts.
  const answered = headers?.['x-amz-mp-parts-count'] && unquoted(headers.etag) === object.etag;
  return answered ? sizeIn(headers['content-length']) : undefined;
}

export async function tagsOf(
  bucket: Bucket,
  { key, versionId }: ObjectInfo,
  call: Call,
): Promise<Record<string, string>> {
  const request: S3Request = { operation: 'GetObjectTagging', key, query: { tagging: '', versionId } };
  const result = await bucket.documentOf(request, /^Tagging$/, call).catch(ignoring('NoSuchTagSet', 'NotImplemented'));
  const tags = childrenOf(childrenOf(result, 'TagSet')[0], 'Tag');
  return Object.fromEntries(tags.map((tag) => [requiredText(tag, 'Key'), textOf(tag, 'Value') ?? '']));
}

function pinningHeaders(bucket: Bucket, { etag }: ObjectInfo): Headers {
  return { ...bucket.account.customerKey, ...(etag && { 'if-match': `"${etag}"` }) };
}

function rangeFault({ status, headers }: Reply, size: number, range: Range | undefined): CrossbucketError | undefined {
  const { start, end } = range ?? { start: 0, end: size };
  const length = headers['content-length'];
  const asAsked =
    status === 206
      ? headers['content-range'] === `bytes ${start}-${end - 1}/${size}`
      : status === 200 && end - start === size;
  if (asAsked && (length === undefined || Number(length) === end - start)) return undefined;
  const got = headers['content-range'] ?? `status ${status} with ${length ?? 'any number of'} bytes`;
  return malformedError(`asked for bytes ${start} to ${end} of ${size}, and got ${got}`);
}

/** A refused HEAD has no body to say why. A GET of one byte is refused alike, and has. */
async function explained(
  bucket: Bucket,
  request: Omit<S3Request, 'operation'>,
  refusal: unknown,
  call: Call,
): Promise<unknown> {
  const headers = { ...request.headers, range: 'bytes=0-0' };
  try {
    const reply = await bucket.send({ ...request, operation: 'GetObject', headers }, call);
    await reply.body[Symbol.asyncIterator]().return?.();
  } catch (error) {
    if (codeOf(error) !== 'NoSuchKey' && codeOf(error) !== 'InvalidRange') return error;
  }
  // The GET fared better, so the HEAD may as well by now.
  return Object.assign(refusal as CrossbucketError, { action: 'retry' });
}
