import { setMaxListeners } from 'node:events';
import type { SecureContext } from 'node:tls';
import { getProxyForUrl } from 'proxy-from-env';
import { type Dispatcher, Pool, ProxyAgent } from 'undici';
import { usageError } from '../../common/errors.js';
import type { Call } from '../storage.js';
import { readAuthorities } from './authorities.js';
import { Exchange } from './exchange.js';
import { networkError } from './network-errors.js';
import type { Headers, Reply } from './wire.js';

/** The stall timer above the storage is the only one, as it knows about pauses. */
const NO_TIMEOUTS = { headersTimeout: 0, bodyTimeout: 0 };
/** Node gives each of a host's addresses 250 ms, which is less than a round trip to a far region. */
const PATIENT = { autoSelectFamilyAttemptTimeout: 2000 };
const PROXY_VARIABLES = ['https_proxy', 'HTTPS_PROXY', 'all_proxy', 'ALL_PROXY'];

export interface HttpRequest {
  origin: string;
  method: string;
  /** Sent as it is: dot segments stay. */
  path: string;
  headers: Headers;
  body?: Uint8Array | string | AsyncIterable<Uint8Array>;
}

/** One side's connections, with its proxy and the authorities that it trusts. */
export class Network {
  readonly #dispatchers = new Map<string, Dispatcher>();
  readonly #closing = new AbortController();
  readonly #secureContext: SecureContext | undefined;

  static async open(caBundle: string | undefined): Promise<Network> {
    return new Network(caBundle ? await readAuthorities(caBundle) : undefined);
  }

  constructor(secureContext?: SecureContext) {
    this.#secureContext = secureContext;
    setMaxListeners(0, this.#closing.signal);
  }

  send(request: HttpRequest, call: Call): Promise<Reply> {
    call.signal.throwIfAborted();
    const dispatcher = this.#dispatcherFor(request.origin);
    const exchange = new Exchange(call, (error) => networkError(error, request.origin));
    // Unless told otherwise, undici closes the connection after a HEAD.
    dispatcher.dispatch({ ...request, reset: false } as Dispatcher.DispatchOptions, exchange);
    return exchange.reply;
  }

  async close(): Promise<void> {
    const closed = [...this.#dispatchers.values()].map((dispatcher) => dispatcher.destroy());
    // Sockets that are still connecting answer only to the signal.
    this.#closing.abort();
    await Promise.allSettled(closed);
  }

  #dispatcherFor(origin: string): Dispatcher {
    const dispatcher = this.#dispatchers.get(origin) ?? this.#connect(origin);
    this.#dispatchers.set(origin, dispatcher);
    return dispatcher;
  }

  #connect(origin: string): Dispatcher {
    const connect = { secureContext: this.#secureContext, signal: this.#closing.signal, ...PATIENT };
    const uri = proxyFor(origin);
    if (!uri) return new Pool(origin, { ...NO_TIMEOUTS, connect });
    // The value may hold a password, so it is not shown.
    if (!URL.canParse(uri))
      throw usageError('HTTPS_PROXY or HTTP_PROXY is not a URL', 'Write it like http://host:3128.');
    return new ProxyAgent({ ...NO_TIMEOUTS, uri, proxyTunnel: false, requestTls: connect, proxyTls: connect });
  }
}

/** `proxy-from-env` gives a proxy without a scheme that of the request, where curl and the AWS CLI take http. */
function proxyFor(origin: string): string {
  const uri = getProxyForUrl(origin);
  const bare = uri.replace(/^https:\/\//, '');
  return bare && PROXY_VARIABLES.some((name) => process.env[name] === bare) && !bare.includes('://')
    ? `http://${bare}`
    : uri;
}
