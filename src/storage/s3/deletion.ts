import pLimit from 'p-limit';
import { blame, type CrossbucketError, changedError, codeOf, ignoring } from '../../common/errors.js';
import { md5Of } from '../../common/etag.js';
import type { Call, DeleteTarget } from '../storage.js';
import type { Bucket } from './bucket.js';
import { digestHeaders } from './object-headers.js';
import { statObject } from './objects.js';
import { replyError } from './reply-errors.js';
import type { Headers, S3Request } from './wire.js';
import { childrenOf, field, textOf, xmlDocument } from './xml.js';

const SINGLES_AT_ONCE = 16;
/** XML cannot carry these, or a parser may change them, and the delete would hit another key. */
const UNSAFE_IN_XML = /[\p{Cc}\p{Cs}\u2028\ufffe\uffff]|^\s|\s$|^$/u;

type Result = CrossbucketError | undefined;

/** Deletes in batches where that is safe and the server can, and else one by one. */
export class Deletion {
  readonly #bucket: Bucket;
  #takesBatches = true;
  #takesConditions: boolean;

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
    this.#takesConditions = bucket.provider.conditions !== 'none';
  }

  async delete(targets: readonly DeleteTarget[], call: Call): Promise<Result[]> {
    const plain = targets.filter(({ key, version }) => version === undefined && !UNSAFE_IN_XML.test(key));
    const answered =
      plain.length > 1 && this.#takesBatches ? await this.#batch(plain, call) : new Map<string, Result>();
    const limit = pLimit(SINGLES_AT_ONCE);
    const single = (target: DeleteTarget): Promise<Result> => this.#single(target, call).then(() => undefined, blame);
    // A key that the batch's reply does not mention is not known to be gone.
    return Promise.all(
      targets.map((target) => (answered.has(target.key) ? answered.get(target.key) : limit(single, target))),
    );
  }

  async #batch(targets: DeleteTarget[], call: Call): Promise<Map<string, Result>> {
    const body = xmlDocument('Delete', targets.map(({ key }) => `<Object>${field('Key', key)}</Object>`).join(''));
    const headers = digestHeaders({ md5: md5Of(body) });
    const request: S3Request = { operation: 'DeleteObjects', query: { delete: '' }, headers, body };
    const result = await this.#bucket
      .documentOf(request, /^DeleteResult$/, call)
      .catch(ignoring('NotImplemented', 'MethodNotAllowed', 'MalformedXML', 'AccessDenied'));
    this.#takesBatches = result !== undefined;
    const answered = new Map<string, Result>();
    for (const row of childrenOf(result, 'Deleted')) answered.set(textOf(row, 'Key') ?? '', undefined);
    for (const row of childrenOf(result, 'Error')) {
      const error = replyError(this.#bucket.name, request, { status: 400, headers: {} }, row);
      answered.set(textOf(row, 'Key') ?? '', error.code === 'NoSuchKey' ? undefined : error);
    }
    answered.delete('');
    return answered;
  }

  async #single({ key, version }: DeleteTarget, call: Call): Promise<void> {
    // Some servers ignore If-Match on a delete, so look first.
    const current = version === undefined ? undefined : await statObject(this.#bucket, key, call);
    if (version !== undefined && !current) return;
    if (current && current.version !== version) throw changedError();
    const send = (headers: Headers): Promise<unknown> =>
      this.#bucket.headersOf({ operation: 'DeleteObject', key, headers }, call).catch(ignoring('NoSuchKey'));
    if (!current?.etag || !this.#takesConditions) return void (await send({}));
    await send({ 'if-match': `"${current.etag}"` }).catch((error) => {
      if (codeOf(error) !== 'NotImplemented') throw error;
      this.#takesConditions = false;
      return send({});
    });
  }
}
