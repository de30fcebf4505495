import { ignoring, malformedError } from '../../common/errors.js';
import { folderOf } from '../../common/keys.js';
import type { OpenUpload } from '../multipart.js';
import type { Call } from '../storage.js';
import type { Bucket } from './bucket.js';
import { isTruncated, keyDecoder } from './listing.js';
import { isDirectoryBucket } from './target.js';
import type { Query, S3Request } from './wire.js';
import { childrenOf, requiredText, textOf } from './xml.js';

/**
 * MinIO takes a prefix for the name of one key. Without a prefix it tells the uploads of all its buckets,
 * so there each key is asked for again by its name.
 */
export async function* listUploads(
  bucket: Bucket,
  prefix: string,
  pageSize: number | undefined,
  call: Call,
): AsyncGenerator<OpenUpload[]> {
  const under = (start: string): AsyncGenerator<OpenUpload[]> => pagesUnder(bucket, start, pageSize, call);
  const keys = new Set<string>();
  let takesPrefixes = bucket.account.target.aws;
  for await (const page of under(isDirectoryBucket(bucket.name) ? folderOf(prefix) : prefix)) {
    if (prefix === '' && bucket.outlook.habits.listsAllUploads) break;
    takesPrefixes ||= prefix === '' || page.some(({ key }) => key !== prefix);
    yield page.filter(({ key }) => key.startsWith(prefix));
  }
  if (takesPrefixes) return;
  try {
    for await (const page of under(''))
      for (const { key } of page) if (key !== prefix && key.startsWith(prefix)) keys.add(key);
  } catch (error) {
    ignoring('AccessDenied')(error);
  }
  for (const name of keys) for await (const page of under(name)) yield page.filter(({ key }) => key === name);
}

async function* pagesUnder(
  bucket: Bucket,
  prefix: string,
  pageSize: number | undefined,
  call: Call,
): AsyncGenerator<OpenUpload[]> {
  // Ceph encodes keys here when asked to, without saying so; so only AWS is asked.
  const asked = {
    uploads: '',
    prefix,
    'max-uploads': pageSize,
    'encoding-type': bucket.account.target.aws ? 'url' : undefined,
  };
  for (let position: Query = {}; ; ) {
    const request: S3Request = { operation: 'ListMultipartUploads', query: { ...asked, ...position } };
    const result = await bucket.documentOf(request, /^ListMultipartUploadsResult$/, call);
    const decode = keyDecoder(result);
    const uploads = childrenOf(result, 'Upload').map((row) => ({
      key: decode(requiredText(row, 'Key')),
      id: requiredText(row, 'UploadId'),
      // An upload of unknown age must not pass for an old one.
      since: Date.parse(textOf(row, 'Initiated') ?? '') || Date.now(),
    }));
    yield uploads;
    if (!isTruncated(result)) return;
    const key = decode(requiredText(result, 'NextKeyMarker'));
    const id = isDirectoryBucket(bucket.name) ? undefined : textOf(result, 'NextUploadIdMarker');
    if (key === position['key-marker'] && id === position['upload-id-marker']) {
      throw malformedError('the list of uploads repeats a page');
    }
    position = { 'key-marker': key, 'upload-id-marker': id };
  }
}
