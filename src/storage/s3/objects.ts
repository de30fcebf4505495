import { CrossbucketError, changedError, codeOf, ignoring, malformedError } from '../../common/errors.js';
import { merged } from '../../common/merged.js';
import type { Call, ObjectDetails, ObjectInfo, Range, Reading } from '../storage.js';
import type { Bucket } from './bucket.js';
import { detailsOf, sizeIn, unquoted } from './object-headers.js';
import { isDirectoryBucket } from './target.js';
import { discard, type Headers, type Reply, type S3Request } from './wire.js';
import { textOfReply } from './xml.js';

export async function statObject(
  bucket: Bucket,
  key: string,
  call: Call,
  versionId?: string,
): Promise<ObjectDetails | undefined> {
  const request = { key, query: { versionId }, headers: bucket.account.customerKey };
  const head = (): Promise<Reply> => sendForStoredBytes(bucket, { ...request, operation: 'HeadObject' }, call);
  const reply = await head()
    .catch(async (error) => {
      ignoring('AccessDenied', 'BadRequest')(error);
      await explainRefusal(bucket, request, call);
      // The GET fared better, perhaps by learning the region, so the HEAD may as well by now.
      return head();
    })
    .catch(ignoring('NotFound', 'NoSuchKey'));
  if (!reply) return undefined;
  // Reading to the end keeps the connection for the next request.
  await textOfReply(reply);
  return { ...detailsIn(bucket, key, sizeIn(reply.headers['content-length']), reply.headers), versionId };
}

export function readObject(bucket: Bucket, object: ObjectInfo, range: Range | undefined, call: Call): Promise<Reading> {
  const headers = pinningHeaders(bucket, object);
  if (range) headers.range = `bytes=${range.start}-${range.end - 1}`;
  else if (bucket.account.target.aws) headers['x-amz-checksum-mode'] = 'ENABLED';
  const { key, versionId } = object;
  const request: S3Request = { operation: 'GetObject', key, query: versionId ? { versionId } : undefined, headers };
  return sendForStoredBytes(bucket, request, call).then(
    (reply) => readingOf(bucket, object, range, reply),
    rethrowShrunk,
  );
}

function readingOf(
  bucket: Bucket,
  object: ObjectInfo,
  range: Range | undefined,
  reply: Reply,
): Reading | Promise<never> {
  const { key, size, versionId } = object;
  const details = detailsIn(bucket, key, size, reply.headers);
  // Some servers ignore If-Match.
  const fault =
    details.etag && object.etag && details.etag !== object.etag ? changedError() : rangeFault(reply, size, range);
  if (fault) return discard(reply).then(() => Promise.reject(fault));
  details.etag = object.etag;
  details.version = object.version;
  details.versionId = versionId;
  return { details, body: reply.body };
}

function rethrowShrunk(error: unknown): never {
  throw codeOf(error) === 'InvalidRange' ? changedError() : error;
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

function sendForStoredBytes(bucket: Bucket, request: S3Request, call: Call): Promise<Reply> {
  return bucket.provider.unpacksGzip ? sendUntranscoded(bucket, request, call) : bucket.send(request, call);
}

/** Accepting gzip from the start would not do, as Cloudflare then packs objects that are stored plain. */
async function sendUntranscoded(bucket: Bucket, request: S3Request, call: Call): Promise<Reply> {
  const first = await bucket.send(request, call);
  if (!isTranscoded(first)) return first;
  await discard(first);
  const second = await bucket.send({ ...request, unsignedHeaders: { 'accept-encoding': 'gzip' } }, call);
  if (!isTranscoded(second)) return second;
  await discard(second);
  throw new CrossbucketError('Transcoded', `${bucket.provider.name} will not send the object as it is stored`, {
    cure: 'Set its Cache-Control to no-transform there.',
  });
}

function isTranscoded({ headers }: Reply): boolean {
  const unpacked = headers['x-goog-stored-content-encoding'] === 'gzip' && headers['content-encoding'] !== 'gzip';
  return unpacked || headers['content-length'] === undefined || headers.etag?.startsWith('W/') === true;
}

function detailsIn(bucket: Bucket, key: string, size: number, headers: Headers): ObjectDetails {
  const details = detailsOf(key, size, headers);
  if (isDirectoryBucket(bucket.name)) details.opaqueEtag = true;
  if (bucket.provider.tags === 'none') details.tagCount = 0;
  return details;
}

function pinningHeaders(bucket: Bucket, { etag }: ObjectInfo): Headers {
  return merged(bucket.account.customerKey, etag ? { 'if-match': `"${etag}"` } : {});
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
async function explainRefusal(bucket: Bucket, request: Omit<S3Request, 'operation'>, call: Call): Promise<void> {
  const headers = { ...request.headers, range: 'bytes=0-0' };
  await bucket.send({ ...request, operation: 'GetObject', headers }, call).then(discard, ignoring('InvalidRange'));
}
