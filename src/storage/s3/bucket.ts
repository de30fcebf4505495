import { unlessAborted } from '../../common/deferred.js';
import { CrossbucketError, codeOf, malformedError } from '../../common/errors.js';
import { merged } from '../../common/merged.js';
import { wholeIfArrived } from '../direct-body.js';
import type { Call } from '../storage.js';
import type { Account } from './account.js';
import { CreateOnly } from './create-only.js';
import { Expectation } from './expectation.js';
import { Outlook } from './outlook.js';
import type { Provider } from './providers.js';
import { clockOffsetIn, replyError } from './reply-errors.js';
import type { Credentials } from './settings.js';
import { Tagging } from './tagging.js';
import { isDirectoryBucket, isRegionName } from './target.js';
import { traced } from './tracing.js';
import { discard, type Headers, type Lane, OPERATIONS, type Reply, type S3Request, type Signing } from './wire.js';
import { textOf, textOfReply } from './xml.js';
import { type Element, parseXml } from './xml-parser.js';

const MAX_KEY_BYTES = 1024;
const LONE_SURROGATE = /\p{Cs}/u;
const MAX_UNANSWERED = 4;
const UNNAMED_REGION = /^(PermanentRedirect|TemporaryRedirect|IllegalLocationConstraintException)$/;

/** What a request was signed with, some of which may have been corrected since. */
interface Used extends Signing {
  region: string;
  offset: number;
}

/** Sends requests to one bucket as one identity, turns refusals into errors, and learns from them. */
export class Bucket {
  readonly name: string;
  readonly account: Account;
  readonly provider: Provider;
  readonly tagging: Tagging;
  readonly createOnly: CreateOnly;
  readonly outlook: Outlook;
  /** What its listings have shown so far. */
  readonly listings: { order?: 'keys' | 'folders' | 'none'; hasVersions?: boolean } = {};
  readonly #headers: Headers = {};
  readonly #expectation = new Expectation();
  readonly #hasHeaders: boolean;
  #lane: Lane | undefined;
  #opening: Promise<Lane> | undefined;
  #clockOffset = 0;
  /** Connections that failed before the endpoint ever answered; -1 once it has. */
  #unanswered = 0;

  /** `owner` is the account whose settings describe the bucket, when that is not the one that signs. */
  constructor(name: string, account: Account, owner: Account = account) {
    this.name = name;
    this.account = account;
    const { provider } = account.target;
    this.provider = isDirectoryBucket(name) ? { ...provider, name: 'a directory bucket', tags: 'none' } : provider;
    this.outlook = new Outlook(this);
    this.tagging = new Tagging(this);
    this.createOnly = new CreateOnly(this);
    if (owner.settings.expectedOwner) this.#headers['x-amz-expected-bucket-owner'] = owner.settings.expectedOwner;
    if (owner.settings.requestPayer) this.#headers['x-amz-request-payer'] = 'requester';
    this.#hasHeaders = Object.keys(this.#headers).length > 0;
  }

  /** As the server has corrected it. */
  get region(): string {
    return this.#lane?.region ?? this.account.target.region;
  }

  /** A successful reply, whose body the caller must read. */
  async send(request: S3Request, call: Call): Promise<Reply> {
    if (request.key !== undefined) assertUsableKey(request.key);
    const replayable = !request.body || request.body instanceof Uint8Array;
    for (let corrections = 0; ; corrections++) {
      const lane = this.#lane ?? (await this.#open());
      const pending = this.account.credentials?.get(call.trace);
      const credentials = pending instanceof Promise ? await unlessAborted(pending, call.signal) : pending;
      const sent = this.#completed(request, credentials);
      const used = { credentials, region: lane.region, now: Date.now() + this.#clockOffset, offset: this.#clockOffset };
      let reply: Reply;
      try {
        reply = await this.#sendOnce(lane, sent, used, call);
      } catch (error) {
        this.#rethrowUnanswered(error);
      }
      this.#unanswered = -1;
      this.outlook.hear(reply.headers);
      this.#expectation.learn(request, reply.status);
      if (reply.status < 300) return reply;
      await this.#learnFrom(reply, sent, lane, used, (replayable || reply.isEarly === true) && corrections < 2, call);
    }
  }

  /** For replies that say all in their headers. */
  async headersOf(request: S3Request, call: Call): Promise<Headers> {
    const reply = await this.send(request, call);
    const text = wholeIfArrived(reply.body)?.toString() ?? (await textOfReply(reply));
    if (text === '') return reply.headers;
    const document = parseXml(text);
    if (document?.tagName === 'Error') throw replyError(this.name, request, reply, document);
    if (/<html/i.test(text)) throw malformedError(`${request.operation} on ${this.name} was answered by a web page`);
    return reply.headers;
  }

  async documentOf(request: S3Request, root: RegExp, call: Call): Promise<Element & { headers: Headers }> {
    return this.documentIn(await this.send(request, call), request, root);
  }

  /** A 200 can hold an error, or be cut short: only a whole document with the expected root is a success. */
  async documentIn(reply: Reply, request: S3Request, root: RegExp): Promise<Element & { headers: Headers }> {
    const document = parseXml(await textOfReply(reply));
    // moto names some roots after the operation.
    const isExpected = document && (root.test(document.tagName) || document.tagName === `${request.operation}Response`);
    if (isExpected) return Object.assign(document, { headers: reply.headers });
    if (document?.tagName === 'Error') throw replyError(this.name, request, reply, document);
    throw malformedError(`${request.operation} on ${this.name} got no whole result`);
  }

  /** Throws the refusal, unless it has taught us a region or the time, and the request may go again. */
  async #learnFrom(
    reply: Reply,
    sent: S3Request,
    lane: Lane,
    used: Used,
    mayRepeat: boolean,
    call: Call,
  ): Promise<void> {
    const document = parseXml(await textOfReply(reply).catch(() => ''));
    const error = replyError(this.name, sent, reply, document);
    if (error.action === 'refresh') this.account.credentials?.invalidate(used.credentials);
    const named = reply.headers['x-amz-bucket-region'] ?? textOf(document, 'Region');
    const mustAsk = !named && this.account.target.aws && UNNAMED_REGION.test(error.code);
    const region = mustAsk ? await this.#askRegion(lane, used, call) : named;
    const corrected = followRegion(lane, used.region, reply.status, region) || this.#setClock(used.offset, reply);
    if (corrected && mayRepeat) return;
    if (corrected) error.action = 'retry';
    throw error;
  }

  /** AWS does not name the region in every redirect. It does in each answer to this call, even a refusal. */
  async #askRegion(lane: Lane, used: Used, call: Call): Promise<string | undefined> {
    const request = this.#completed({ operation: 'HeadBucket' }, used.credentials);
    const reply = await this.#sendOnce(lane, request, used, call);
    await discard(reply);
    return reply.headers['x-amz-bucket-region'];
  }

  #sendOnce(lane: Lane, request: S3Request, used: Used, call: Call): Promise<Reply> {
    const sending = lane.send(request, used, call);
    if (!call.trace) return sending;
    const { operation, key } = request;
    const method = OPERATIONS[operation][0];
    return traced(sending, () => ({ operation, method, host: lane.host, bucket: this.name, key }), call.trace);
  }

  async #open(): Promise<Lane> {
    this.#opening ??= this.account.laneTo(this.name);
    this.#lane = await this.#opening;
    return this.#lane;
  }

  #completed(request: S3Request, credentials: Credentials | undefined): S3Request {
    const asks = this.#expectation.asks(request);
    if (!credentials?.sessionToken && !this.#hasHeaders && !asks) return request;
    const headers = merged(this.#headers, request.headers);
    if (credentials?.sessionToken) headers['x-amz-security-token'] = credentials.sessionToken;
    const unsignedHeaders = asks ? { ...request.unsignedHeaders, expect: '100-continue' } : request.unsignedHeaders;
    return merged(request, { headers, unsignedHeaders });
  }

  #setClock(usedOffset: number, reply: Reply): boolean {
    const offset = this.account.credentials && clockOffsetIn(reply, usedOffset);
    this.#clockOffset = offset ?? this.#clockOffset;
    return offset !== undefined;
  }

  /** An endpoint that has never answered is more likely mistyped than down. */
  #rethrowUnanswered(error: unknown): never {
    if (codeOf(error) === 'Unreachable' && this.#unanswered >= 0 && ++this.#unanswered >= MAX_UNANSWERED) {
      (error as CrossbucketError).action = 'stop';
    }
    throw error;
  }
}

function followRegion(lane: Lane, used: string, status: number, region: string | undefined): boolean {
  const misdirected = status === 301 || status === 307 || status === 400;
  return misdirected && region !== undefined && region !== used && isRegionName(region) && lane.moveTo(region);
}

/** An empty key would address the bucket itself. */
function assertUsableKey(key: string): void {
  if (key === '') throw invalidKey('the key is empty', 'Name an object.');
  if (LONE_SURROGATE.test(key)) throw invalidKey('the key is not valid Unicode', 'Rename it.');
  if (Buffer.byteLength(key) > MAX_KEY_BYTES) {
    throw invalidKey(`the key is longer than ${MAX_KEY_BYTES} bytes`, 'Choose a shorter name or destination prefix.');
  }
}

function invalidKey(message: string, cure: string): Error {
  return new CrossbucketError('InvalidKey', message, { cure });
}
