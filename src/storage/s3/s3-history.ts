import { ignoring } from '../../common/errors.js';
import { compareKeys, folderOf } from '../../common/keys.js';
import { type History, isLater, type KeyHistory, type Retention, telling } from '../history.js';
import type { Call } from '../storage.js';
import type { Bucket } from './bucket.js';
import { historyPageOf, oldestFirst } from './history-page.js';
import { walkHistory } from './history-walk.js';
import { keptSince } from './lifecycle.js';
import { dependsOnOrder, fitToStart, knownOrder, learnOrder, soundPartOf } from './listing-order.js';
import { type PageRequest, pageOf, startingAfter } from './listing-page.js';
import { isDirectoryBucket } from './target.js';
import type { Query, S3Request } from './wire.js';
import { textOf } from './xml.js';

export class S3History implements History {
  readonly #bucket: Bucket;

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
  }

  async isKept(call: Call): Promise<boolean> {
    return (await this.#versioning(call)) === 'enabled';
  }

  async retention(prefix: string, call: Call): Promise<Retention> {
    const bucket = this.#bucket;
    const versioning = isDirectoryBucket(bucket.name)
      ? 'never'
      : await this.#versioning(call).catch(ignoring('AccessDenied', 'NotImplemented', 'MethodNotAllowed'));
    if (versioning === 'never') return { versioning };
    return {
      versioning,
      keptSince: await keptSince(bucket, prefix, call),
      datesUploadsByStart: bucket.account.target.aws,
    };
  }

  /** A key's versions may span pages, so the last key of each waits for the next, unless it has shown what it was `at`. */
  async *list(
    prefix: string,
    { startAfter, shallow, pageSize, at }: Parameters<History['list']>[1],
    call: Call,
  ): AsyncGenerator<KeyHistory[]> {
    const request = { prefix, shallow, pageSize };
    let unfinished: KeyHistory[] = [];
    let last = startAfter || undefined;
    let start = this.#bucket.account.target.aws ? last : fitToStart(last);
    let isFirst = true;
    for (let position: Query | undefined = { 'key-marker': start }; position; ) {
      const { keys, next } = await historyPageOf(this.#bucket, request, position, call, unfinished);
      if (start !== undefined && this.#bucket.outlook.habits.skipsVersionAtStart) {
        [start, position] = [undefined, {}];
        continue;
      }
      const isInDoubt = isFirst && soundPartOf(this.#bucket, { prefix, start }, keys, !next) !== undefined;
      if ((next && (await this.#walksFolders({ prefix: folderOf(prefix), pageSize }, keys, call))) || isInDoubt) {
        return yield* walkHistory(this.#bucket, { ...request, at }, last, call);
      }
      position = next;
      isFirst = false;
      const open = next && keys.at(-1);
      if (open && at !== undefined) open.versions = telling(open.versions, at);
      const isTold =
        at !== undefined && open?.versions[0]?.isLatest && open.versions.some((version) => !isLater(version, at));
      unfinished = open && !isTold ? keys.splice(-1) : [];
      // Only AWS is known to go on soundly from a key alone.
      if (isTold && this.#bucket.account.target.aws) position = { 'key-marker': open?.key };
      const wanted = keys.filter(({ key }) => key !== last && (!startAfter || compareKeys(key, startAfter) > 0));
      last = wanted.at(-1)?.key ?? last;
      yield oldestFirst(wanted);
    }
  }

  async #versioning(call: Call): Promise<Retention['versioning']> {
    const request: S3Request = { operation: 'GetBucketVersioning', query: { versioning: '' } };
    const status = textOf(await this.#bucket.documentOf(request, /^VersioningConfiguration$/, call), 'Status');
    return status === 'Enabled' ? 'enabled' : status === 'Suspended' ? 'suspended' : 'never';
  }

  /** Such a server sorts each page of versions after it has cut it, so the keys that it drops leave no trace. */
  async #walksFolders(folder: PageRequest, keys: KeyHistory[], call: Call): Promise<boolean> {
    const bucket = this.#bucket;
    const witness = knownOrder(bucket) ? -1 : keys.findIndex(({ key }) => dependsOnOrder(key, folder.prefix));
    if (witness >= 0) {
      const listing = pageOf(bucket, folder, startingAfter(keys[witness - 1]?.key), call);
      const page = await listing.catch(ignoring('AccessDenied'));
      if (page) await learnOrder(bucket, folder, page.entries, call);
      else bucket.listings.order = 'keys';
    }
    return knownOrder(bucket) === 'folders';
  }
}
