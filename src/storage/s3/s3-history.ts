import { malformedError } from '../../common/errors.js';
import { compareKeys } from '../../common/keys.js';
import type { History, KeyHistory, Version } from '../history.js';
import type { Call } from '../storage.js';
import type { Bucket } from './bucket.js';
import { isTruncated, keyDecoder, objectIn } from './listing.js';
import { detached } from './listing-rows.js';
import { wholeSeconds } from './object-headers.js';
import type { Query, S3Request } from './wire.js';
import { childrenOf, requiredText, textOf } from './xml.js';
import type { Element } from './xml-parser.js';

export class S3History implements History {
  readonly #bucket: Bucket;

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
  }

  async isKept(call: Call): Promise<boolean> {
    const request: S3Request = { operation: 'GetBucketVersioning', query: { versioning: '' } };
    return textOf(await this.#bucket.documentOf(request, /^VersioningConfiguration$/, call), 'Status') === 'Enabled';
  }

  /** A key's versions may span pages, so the last key of each waits for the next. */
  async *list(
    prefix: string,
    { startAfter, shallow }: Parameters<History['list']>[1],
    call: Call,
  ): AsyncGenerator<KeyHistory[]> {
    const asked = { versions: '', 'encoding-type': 'url', prefix, delimiter: shallow ? '/' : undefined };
    let unfinished: KeyHistory[] = [];
    for (let position: Query | undefined = { 'key-marker': startAfter || undefined }; position; ) {
      const request: S3Request = { operation: 'ListObjectVersions', query: { ...asked, ...position } };
      const result = await this.#bucket.documentOf(request, /^ListVersionsResult$/, call);
      const keys = withRows(unfinished, result);
      if (keys.some(({ key }) => !key.startsWith(prefix)))
        throw malformedError('a listing holds a key outside the prefix asked for');
      position = isTruncated(result) ? nextPosition(result, position) : undefined;
      unfinished = position ? keys.splice(-1) : [];
      for (const { versions } of keys) versions.reverse();
      yield keys.filter(({ key }) => !startAfter || compareKeys(key, startAfter) > 0);
    }
  }
}

/** Versions and markers come mixed, newest first. Only their order tells which is newer: times are whole seconds. */
function withRows(keys: KeyHistory[], result: Element): KeyHistory[] {
  const decode = keyDecoder(result);
  const byKey = new Map(keys.map((history) => [history.key, history]));
  const historyOf = (key: string): KeyHistory =>
    byKey.get(key) ?? (byKey.set(key, { key, versions: [] }).get(key) as KeyHistory);
  for (const row of result.children) {
    if (typeof row === 'string' || (row.tagName !== 'Version' && row.tagName !== 'DeleteMarker')) continue;
    const key = decode(requiredText(row, 'Key'));
    const { versions } = historyOf(key);
    // Some servers list all versions first, and then all markers.
    if (textOf(row, 'IsLatest') === 'true' && versions.length > 0)
      throw malformedError('the versions of a key are not listed newest first');
    versions.push(versionIn(row, key));
  }
  const folders = childrenOf(result, 'CommonPrefixes').map((row) => historyOf(decode(requiredText(row, 'Prefix'))));
  return folders.length === 0 ? [...byKey.values()] : [...byKey.values()].sort((a, b) => compareKeys(a.key, b.key));
}

function versionIn(row: Element, key: string): Version {
  const isDeleteMarker = row.tagName === 'DeleteMarker';
  const object = isDeleteMarker
    ? { size: 0, modified: wholeSeconds(textOf(row, 'LastModified')), version: '' }
    : objectIn(row);
  return { ...object, key, versionId: detached(textOf(row, 'VersionId') || 'null'), isDeleteMarker };
}

function nextPosition(result: Element, before: Query): Query {
  const key = keyDecoder(result)(requiredText(result, 'NextKeyMarker'));
  const id = textOf(result, 'NextVersionIdMarker') || undefined;
  if (key === before['key-marker'] && id === before['version-id-marker'])
    throw malformedError('the list of versions does not move on');
  return { 'key-marker': key, 'version-id-marker': id };
}
