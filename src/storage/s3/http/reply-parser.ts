import { KiB } from '../../../common/units.js';
import { headersFromWire } from '../header-bytes.js';
import type { Headers } from '../wire.js';
import { HeaderReader } from './header-reader.js';

const MAX_HEAD_SIZE = 64 * KiB;
const STATUS_LINE = /^HTTP\/1\.[01] \d{3}(?: |\r\n)/;
const CHUNK_SIZE = /^([0-9a-f]{1,12})[ \t]*(?:;|$)/i;
const NOT_ASCII = /[\x80-\xff]/;
const LF = 0x0a;

export interface ReplyListener {
  onContinue?(): void;
  onHead(status: number, headers: Headers): void;
  /** The bytes are gone once this returns. */
  onData(bytes: Buffer): void;
  onEnd(keepsAlive: boolean): void;
}

type State = 'head' | 'body' | 'body-until-close' | 'chunk-size' | 'chunk' | 'chunk-end' | 'trailer' | 'done';

/** Reads one HTTP/1.1 reply as it arrives. It throws on anything that leaves the end of the body in doubt. */
export class ReplyParser {
  readonly #listener: ReplyListener;
  readonly #hasNoBody: boolean;
  readonly #headerReader: HeaderReader;
  #state: State = 'head';
  /** The start of a head or a line that has not ended yet. */
  #text = '';
  #bytesLeft = 0;
  #keepsAlive = true;

  constructor(listener: ReplyListener, hasNoBody: boolean, headerReader: HeaderReader = new HeaderReader()) {
    this.#headerReader = headerReader;
    this.#listener = listener;
    this.#hasNoBody = hasNoBody;
  }

  feed(bytes: Buffer): void {
    let at = 0;
    while (at < bytes.length && this.#state !== 'done') {
      if (this.#state === 'head') at = this.#readHead(bytes, at);
      else if (this.#state === 'body' || this.#state === 'chunk' || this.#state === 'body-until-close')
        at = this.#readData(bytes, at);
      else at = this.#readLine(bytes, at);
    }
    if (this.#state === 'done') this.#listener.onEnd(this.#keepsAlive && at === bytes.length);
  }

  /** The other side has closed the connection. */
  finish(): void {
    if (this.#state !== 'body-until-close')
      throw new Error(
        `the other side closed it ${this.#state === 'head' ? 'without a reply' : 'in the middle of a reply'}`,
      );
    this.#listener.onEnd(false);
  }

  #readHead(bytes: Buffer, at: number): number {
    const before = this.#text.length;
    // The blank line may have begun in the last read.
    const foundAt = before === 0 ? bytes.indexOf('\r\n\r\n', at, 'latin1') : -1;
    const text = this.#text + bytes.toString('latin1', at, foundAt < 0 ? at + MAX_HEAD_SIZE : foundAt + 4);
    const end = text.indexOf('\r\n\r\n');
    if (!text.startsWith('HTTP/'.slice(0, text.length))) throw new Error('the reply is not HTTP');
    if (end < 0 && text.length >= MAX_HEAD_SIZE) throw new Error('the headers of the reply are too long');
    this.#text = end < 0 ? text : '';
    if (end < 0) return bytes.length;
    this.#begin(text.slice(0, end + 2));
    return at + end + 4 - before;
  }

  #begin(head: string): void {
    if (!STATUS_LINE.test(head)) throw new Error('the reply is not HTTP');
    const status = Number(head.slice(9, 12));
    if (status === 100) this.#listener.onContinue?.();
    if (status < 200) return;
    const headers = this.#headerReader.read(head, head.indexOf('\r\n') + 2);
    const { 'content-length': length, 'transfer-encoding': coding, connection = '' } = headers;
    this.#keepsAlive = head.startsWith('HTTP/1.1') && !/close/i.test(connection);
    if (this.#hasNoBody || status === 204 || status === 304) this.#state = 'done';
    else if (coding !== undefined && coding.toLowerCase() === 'chunked' && length === undefined)
      this.#state = 'chunk-size';
    else if (coding !== undefined || !/^\d{1,15}$/.test(length ?? '0'))
      throw new Error('the length of the reply is in doubt');
    else {
      this.#bytesLeft = Number(length ?? Number.POSITIVE_INFINITY);
      this.#state = length === undefined ? 'body-until-close' : this.#bytesLeft > 0 ? 'body' : 'done';
    }
    this.#listener.onHead(status, NOT_ASCII.test(head) ? headersFromWire(headers) : headers);
  }

  #readData(bytes: Buffer, at: number): number {
    const end = Math.min(bytes.length, at + this.#bytesLeft);
    this.#bytesLeft -= end - at;
    if (this.#bytesLeft === 0) this.#state = this.#state === 'body' ? 'done' : 'chunk-end';
    this.#listener.onData(at === 0 && end === bytes.length ? bytes : bytes.subarray(at, end));
    return end;
  }

  #readLine(bytes: Buffer, at: number): number {
    const end = bytes.indexOf(LF, at) + 1;
    this.#text += bytes.toString('latin1', at, end || bytes.length);
    if (this.#text.length > MAX_HEAD_SIZE) throw new Error('a line of the reply is too long');
    if (end === 0) return bytes.length;
    const line = this.#text.endsWith('\r\n') ? this.#text.slice(0, -2) : undefined;
    const size = this.#state === 'chunk-size' ? CHUNK_SIZE.exec(line ?? '')?.[1] : undefined;
    this.#text = '';
    if (size !== undefined) this.#bytesLeft = Number.parseInt(size, 16);
    if (size !== undefined) this.#state = this.#bytesLeft > 0 ? 'chunk' : 'trailer';
    else if (this.#state === 'chunk-end' && line === '') this.#state = 'chunk-size';
    else if (this.#state !== 'trailer' || line === undefined) throw new Error('a chunk of the reply is damaged');
    else if (line === '') this.#state = 'done';
    return end;
  }
}
