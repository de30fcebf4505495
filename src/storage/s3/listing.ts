import { CrossbucketError, malformedError } from '../../common/errors.js';
import { compareKeys, folderOf } from '../../common/keys.js';
import type { Call, ListOptions, ObjectInfo } from '../storage.js';
import type { Bucket } from './bucket.js';
import { detached, takeUsualRows } from './listing-rows.js';
import { unquoted, versionOf, wholeSeconds } from './object-headers.js';
import { isDirectoryBucket } from './target.js';
import type { Query, S3Request } from './wire.js';
import { childrenOf, chunksOfReply, requiredCount, requiredText, textOf } from './xml.js';
import type { Element } from './xml-parser.js';

const ESCAPE = /[%+]/;

export async function* listObjects(
  bucket: Bucket,
  prefix: string,
  { startAfter, shallow }: ListOptions,
  call: Call,
): AsyncGenerator<ObjectInfo[]> {
  const encoding = bucket.provider.encodesListings ? 'url' : undefined;
  // A directory bucket takes only whole folders as a prefix, and no key to start after.
  const isDirectory = isDirectoryBucket(bucket.name);
  const stem = isDirectory ? folderOf(prefix) : prefix;
  const isWanted = ({ key }: ObjectInfo): boolean =>
    (stem === prefix || key.startsWith(prefix)) && (!startAfter || compareKeys(key, startAfter) > 0);
  const asked = { 'list-type': 2, 'encoding-type': encoding, prefix: stem, delimiter: shallow ? '/' : undefined };
  let position: Query | undefined = { 'start-after': (!isDirectory && startAfter) || undefined };
  while (position) {
    const query: Query = { ...asked, ...position };
    const request: S3Request = { operation: 'ListObjectsV2', query };
    const reply = await bucket.send(request, call);
    const { objects, rest } = takeUsualRows(await chunksOfReply(reply));
    const result = await bucket.documentIn({ ...reply, body: bodyOf(rest) }, request, /^ListBucket(V2)?Result$/);
    const entries = entriesOf(result, objects, stem);
    position = isTruncated(result) ? nextPosition(result, entries, query) : undefined;
    yield entries.filter(isWanted);
  }
}

/** A page that does not say whether more follow must not pass for the last. */
export function isTruncated(result: Element): boolean {
  const flag = textOf(result, 'IsTruncated')?.trim().toLowerCase();
  if (flag !== 'true' && flag !== 'false') throw malformedError('a listing does not say whether it is complete');
  return flag === 'true';
}

/** Keys are URL-encoded only if the reply says so, whatever was asked. */
export function keyDecoder(result: Element): (text: string) => string {
  if (textOf(result, 'EncodingType') !== 'url') return detached;
  return (text) => {
    try {
      return ESCAPE.test(text) ? decodeURIComponent(text.replaceAll('+', ' ')) : detached(text);
    } catch {
      throw new CrossbucketError('InvalidKey', 'a listed key is not valid UTF-8', { cure: 'Rename it.' });
    }
  };
}

async function* bodyOf(chunks: readonly Buffer[]): AsyncGenerator<Uint8Array> {
  yield* chunks;
}

function entriesOf(result: Element, usual: ObjectInfo[], prefix: string): ObjectInfo[] {
  const decode = keyDecoder(result);
  const named = (text: string, entry: ObjectInfo): ObjectInfo => {
    try {
      entry.key = decode(text);
    } catch (error) {
      entry.key = new URLSearchParams(`key=${text}`).get('key') as string;
      entry.error = error as CrossbucketError;
    }
    if (!entry.key.startsWith(prefix)) throw malformedError('a listing holds a key outside the prefix asked for');
    return entry;
  };
  const objects =
    usual.length > 0
      ? usual.map((object) => named(object.key, object))
      : childrenOf(result, 'Contents').map((row) => named(requiredText(row, 'Key'), objectIn(row)));
  const folders = childrenOf(result, 'CommonPrefixes').map((row) =>
    named(requiredText(row, 'Prefix'), { key: '', size: 0, modified: 0, version: '', kind: 'folder' }),
  );
  return folders.length === 0 ? objects : [...objects, ...folders].sort((a, b) => compareKeys(a.key, b.key));
}

export function objectIn(row: Element): ObjectInfo {
  const size = requiredCount(row, 'Size');
  const modified = wholeSeconds(textOf(row, 'LastModified'));
  const etag = unquoted(detached(textOf(row, 'ETag') ?? ''));
  const storageClass = detached(textOf(row, 'StorageClass') ?? '') || undefined;
  return { key: '', size, modified, version: versionOf(etag, size, modified), etag, storageClass };
}

/** A server that knows only the first version of the call gives no token, and goes on from a marker. */
function nextPosition(result: Element, entries: ObjectInfo[], before: Query): Query {
  const token = textOf(result, 'NextContinuationToken');
  const marker = entries.at(-1)?.key;
  if (token && token !== before['continuation-token']) return { 'continuation-token': token };
  if (!token && marker && marker !== before.marker) return { 'start-after': marker, marker };
  throw malformedError('a listing says that more follows, but not where');
}
