import { CrossbucketError } from '../../../common/errors.js';
import { headerError } from '../header-bytes.js';
import type { Headers } from '../wire.js';

const NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const NOT_IN_VALUE = /[^\t -~\x80-\xff]/;
const NOT_IN_TARGET = /[^!-~]/;
const LABELS_KEPT = 200;

export interface HttpRequest {
  origin: string;
  method: string;
  /** Sent as it is: dot segments stay. */
  path: string;
  /** One character per byte. An iterable body needs its `content-length` among them. With `expect`, the body waits. */
  headers: Headers;
  body?: Uint8Array | string | AsyncIterable<Uint8Array>;
}

export function lengthOf({ body, headers }: HttpRequest): number {
  if (typeof body === 'string' || body instanceof Uint8Array) return Buffer.byteLength(body);
  return body ? Number(headers['content-length']) : 0;
}

/** Writes the heads of requests. A job sends few different names of headers, so each is checked once. */
export class HeadWriter {
  /** By name, what goes before a header's value. Empty for the length, which is worked out here. */
  readonly #labels = new Map<string, string>();

  /** `target` is the path or, for a proxy, the whole URL. `more` holds further header lines. */
  headOf(request: HttpRequest, target: string, host: string, more: string): string {
    const { method, headers, body } = request;
    if (NOT_IN_TARGET.test(target))
      throw new CrossbucketError('InvalidHeader', 'the path of the request holds a character that HTTP forbids');
    let head = `${method} ${target} HTTP/1.1`;
    let hasHost = false;
    for (const name in headers) {
      const value = headers[name] as string;
      const label = this.#labels.get(name) ?? this.#learn(name);
      if (NOT_IN_VALUE.test(value)) throw forbidden(name);
      hasHost ||= name.toLowerCase() === 'host';
      if (label) head += label + value;
    }
    if (!hasHost) head += `\r\nhost: ${host}`;
    if (body !== undefined || method === 'PUT' || method === 'POST') head += `\r\ncontent-length: ${lengthOf(request)}`;
    return `${head}\r\n${more}\r\n`;
  }

  #learn(name: string): string {
    if (!NAME.test(name)) throw forbidden(name);
    if (this.#labels.size >= LABELS_KEPT) this.#labels.clear();
    const label = name.toLowerCase() === 'content-length' ? '' : `\r\n${name}: `;
    this.#labels.set(name, label);
    return label;
  }
}

function forbidden(name: string): Error {
  return headerError(name, 'holds a line break or another character that HTTP forbids');
}
