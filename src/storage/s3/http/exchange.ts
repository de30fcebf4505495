import { deferred } from '../../../common/deferred.js';
import { onAbort } from '../../on-abort.js';
import type { Call } from '../../storage.js';
import { networkError } from '../network-errors.js';
import type { Headers, Reply } from '../wire.js';
import type { Connection, Receiver } from './connection.js';
import type { HeaderReader } from './header-reader.js';
import { ReplyBody } from './reply-body.js';
import { type ReplyListener, ReplyParser } from './reply-parser.js';
import { type HttpRequest, lengthOf } from './request.js';

/** How long a body waits for `100 Continue`, as with curl. */
const CONTINUE_WAIT_MS = 1000;

/** The server that an exchange is with. */
export interface Peer {
  /** Gets the connection back, if it is fit for another request. */
  release(connection: Connection): void;
  /** It has left an `Expect` unanswered, or mishandled one. */
  ignoresExpect: boolean;
  readonly headerReader: HeaderReader;
}

/** One request and its reply. */
export class Exchange implements Receiver, ReplyListener {
  readonly reply: Promise<Reply>;
  readonly #started = deferred<Reply>();
  readonly #request: HttpRequest;
  readonly #call: Call;
  readonly #peer: Peer;
  readonly #parser: ReplyParser;
  readonly #body: ReplyBody = new ReplyBody(this);
  readonly #stopListening: () => void;
  /** Until it is sent. */
  #head: string | undefined;
  #connection: Connection | undefined;
  #bytesToSend: number;
  /** Set while the body is held back. */
  #waiting: NodeJS.Timeout | undefined;
  #status = 0;
  #isOver = false;

  constructor(request: HttpRequest, head: string, call: Call, peer: Peer) {
    this.reply = this.#started.promise;
    this.#request = request;
    this.#head = head;
    this.#call = call;
    this.#peer = peer;
    this.#parser = new ReplyParser(this, request.method === 'HEAD', peer.headerReader);
    this.#bytesToSend = lengthOf(request);
    this.#stopListening = onAbort(call, (reason) => this.fail(reason));
  }

  get isReading(): boolean {
    return this.#body.isReading;
  }

  get readSize(): number {
    return this.#body.readSize;
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  send(connection: Connection): void {
    this.#connection = connection;
    connection.receiver = this;
    if (!this.#request.headers.expect) {
      this.#sendBody(connection);
      return;
    }
    this.#sendHead(connection);
    this.#waiting = setTimeout(() => {
      this.#waiting = undefined;
      this.#peer.ignoresExpect = true;
      this.#sendBody(connection);
    }, CONTINUE_WAIT_MS);
  }

  receive(bytes: Buffer): void {
    this.#call.alive?.();
    try {
      this.#parser.feed(bytes);
    } catch (error) {
      this.closed(error as Error);
    }
  }

  closed(error?: Error): void {
    try {
      if (error) throw error;
      this.#parser.finish();
    } catch (cause) {
      this.fail(networkError(cause, this.#request.origin));
    }
  }

  onContinue(): void {
    this.#peer.ignoresExpect = false;
    if (this.#stopWaiting()) this.#sendBody(this.#connection as Connection);
  }

  onHead(status: number, headers: Headers): void {
    const isEarly = this.#stopWaiting();
    this.#status = status;
    if (isEarly && (status < 300 || status === 417)) {
      this.#peer.ignoresExpect = true;
      if (status < 300) throw new Error('it confirmed a body that it had not been sent');
    }
    this.#started.resolve({ status, headers, body: this.#body, isEarly });
  }

  onData(bytes: Buffer): void {
    this.#body.push(bytes);
  }

  onEnd(keepsAlive: boolean): void {
    // A server may refuse a request before it has read it all.
    const isAllSent = this.#bytesToSend === 0 && (this.#status < 300 || this.#connection?.socket.writableLength === 0);
    // Garage and MinIO then hang up without saying so.
    const mayBeUnread = this.#status >= 400 && this.#status < 500 && lengthOf(this.#request) > 0;
    this.#end(keepsAlive && isAllSent && !mayBeUnread, undefined);
  }

  resume(): void {
    this.#connection?.resume();
  }

  abandon(): void {
    this.fail(new Error('the reply was left unread'));
  }

  fail(error: Error): void {
    this.#end(false, error);
  }

  #sendHead({ socket }: Connection): void {
    if (this.#head) socket.write(this.#head, 'latin1');
    this.#head = undefined;
  }

  /** The head waits for the body's first bytes: SeaweedFS stores an empty object if a request is cut before them. */
  #sendBody(connection: Connection): void {
    const { socket } = connection;
    const { body } = this.#request;
    if (typeof body === 'string' || body instanceof Uint8Array) {
      socket.cork();
      this.#sendHead(connection);
      if (body.length > 0) socket.write(body);
      socket.uncork();
      this.#bytesToSend = 0;
    } else if (body) this.#stream(connection, body).catch((error) => this.closed(error));
    else this.#sendHead(connection);
  }

  /** Whether the body was still held back. */
  #stopWaiting(): boolean {
    if (!this.#waiting) return false;
    clearTimeout(this.#waiting);
    this.#waiting = undefined;
    return true;
  }

  /** Each chunk has left for the kernel before the next is asked for, so its memory is free again. */
  async #stream(connection: Connection, body: AsyncIterable<Uint8Array>): Promise<void> {
    for await (const chunk of body) {
      if (this.#isOver) return;
      this.#bytesToSend -= chunk.length;
      if (this.#bytesToSend < 0) throw new Error('the body is longer than announced');
      if (chunk.length > 0) this.#sendHead(connection);
      await new Promise((resolve) => connection.socket.write(chunk, resolve));
      if (this.#isOver) return;
    }
    if (this.#bytesToSend > 0) throw new Error('the body is shorter than announced');
    this.#sendHead(connection);
  }

  #end(isReusable: boolean, error: Error | undefined): void {
    if (this.#isOver) return;
    const connection = this.#connection;
    this.#isOver = true;
    this.#connection = undefined;
    this.#stopWaiting();
    this.#stopListening();
    if (connection) connection.receiver = undefined;
    if (connection && isReusable) this.#peer.release(connection);
    else connection?.socket.destroy();
    if (error) this.#started.reject(error);
    this.#body.end(error);
  }
}
