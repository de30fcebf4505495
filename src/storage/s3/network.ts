import { unescape as decoded } from 'node:querystring';
import { getProxyForUrl } from 'proxy-from-env';
import { CrossbucketError, usageError } from '../../common/errors.js';
import type { Call } from '../storage.js';
import { Dialer, type DialOptions, proxyRefusal, type Route } from './http/dialer.js';
import { Exchange } from './http/exchange.js';
import { Pool } from './http/pool.js';
import { HeadWriter, type HttpRequest } from './http/request.js';
import { networkError } from './network-errors.js';
import { discard, type Reply } from './wire.js';

const PROXY_VARIABLES = ['https_proxy', 'HTTPS_PROXY', 'all_proxy', 'ALL_PROXY'];

interface Origin extends Route {
  pool: Pool;
}

/**
 * One side's connections, with its proxy and the authorities that it trusts. The HTTP client is our own because
 * no library lets a socket read into a reused buffer, and that garbage cost more than all else in a large copy.
 * It has no timeouts but for connecting: the stall timer above the storage knows about pauses.
 */
export class Network {
  readonly #origins = new Map<string, Origin>();
  readonly #writer = new HeadWriter();
  readonly #dialer: Dialer;
  readonly #options: DialOptions;
  #verifying: Network | undefined;
  #isClosed = false;

  constructor(options: DialOptions = {}) {
    this.#options = options;
    this.#dialer = new Dialer(options);
  }

  /** One that checks certificates, whatever this one does. It closes with this one. */
  verifying(): Network {
    this.#verifying ??= this.#options.acceptsAny ? new Network({ ...this.#options, acceptsAny: false }) : this;
    return this.#verifying;
  }

  send(request: HttpRequest, call: Call): Promise<Reply> {
    if (this.#isClosed) throw new CrossbucketError('Closed', 'the connections have been closed');
    const origin = this.#origins.get(request.origin) ?? this.#meet(request.origin);
    if (!request.headers.expect) return this.#send(origin, request, call);
    const { expect, ...headers } = request.headers;
    const unasked = (): Promise<Reply> => this.send({ ...request, headers }, call);
    if (origin.pool.ignoresExpect) return unasked();
    return this.#send(origin, request, call).then((reply) =>
      reply.isEarly && reply.status === 417 ? discard(reply).then(unasked) : reply,
    );
  }

  #send(origin: Origin, request: HttpRequest, call: Call): Promise<Reply> {
    const isRelayed = origin.proxy !== undefined && origin.url.protocol === 'http:';
    const head = this.#writer.headOf(
      request,
      isRelayed ? request.origin + request.path : request.path,
      origin.url.host,
      isRelayed ? origin.proxyLogin : '',
    );
    const exchange = new Exchange(request, head, call, origin.pool);
    origin.pool.carry(exchange);
    return isRelayed ? exchange.reply.then((reply) => unlessRefused(reply, request.origin)) : exchange.reply;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const { pool } of this.#origins.values()) pool.close();
    await Promise.all([this.#dialer.close(), this.#verifying !== this && this.#verifying?.close()]);
  }

  #meet(name: string): Origin {
    const proxy = proxyFor(name);
    const login = proxy?.username && Buffer.from(decoded(`${proxy.username}:${proxy.password}`)).toString('base64');
    const origin: Origin = {
      url: new URL(name),
      proxy,
      proxyLogin: login ? `proxy-authorization: Basic ${login}\r\n` : '',
      pool: new Pool(() => this.#dialer.dial(origin)),
    };
    this.#origins.set(name, origin);
    return origin;
  }
}

async function unlessRefused(reply: Reply, origin: string): Promise<Reply> {
  if (reply.status !== 407) return reply;
  await discard(reply);
  throw networkError(proxyRefusal(reply.status), origin);
}

/** `proxy-from-env` gives a proxy without a scheme that of the request, where curl and the AWS CLI take http. */
function proxyFor(origin: string): URL | undefined {
  const given = getProxyForUrl(origin);
  const bare = given.replace(/^https:\/\//, '');
  const isBare = !bare.includes('://') && PROXY_VARIABLES.some((name) => process.env[name] === bare);
  const uri = isBare ? `http://${bare}` : given;
  if (given === '') return undefined;
  if (/^https?:/i.test(uri) && URL.canParse(uri)) return new URL(uri);
  // The value may hold a password, so it is not shown.
  throw usageError('HTTPS_PROXY or HTTP_PROXY is not a URL', 'Write it like http://host:3128.');
}
