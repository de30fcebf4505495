import { deferred } from '../../../common/deferred.js';
import { onAbort } from '../../on-abort.js';
import type { Call } from '../../storage.js';
import { networkError } from '../network-errors.js';
import type { Headers, Reply } from '../wire.js';
import type { Connection, Receiver } from './connection.js';
import { ReplyBody } from './reply-body.js';
import { type ReplyListener, ReplyParser } from './reply-parser.js';
import { type HttpRequest, lengthOf } from './request.js';

/** One request and its reply. */
export class Exchange implements Receiver, ReplyListener {
  readonly reply: Promise<Reply>;
  readonly #started = deferred<Reply>();
  readonly #request: HttpRequest;
  readonly #call: Call;
  readonly #release: (connection: Connection) => void;
  readonly #parser: ReplyParser;
  readonly #body: ReplyBody = new ReplyBody(this);
  readonly #stopListening: () => void;
  #connection: Connection | undefined;
  #bytesToSend: number;
  #status = 0;
  #isOver = false;

  /** `release` gets the connection back, if it is fit for another request. */
  constructor(request: HttpRequest, call: Call, release: (connection: Connection) => void) {
    this.reply = this.#started.promise;
    this.#request = request;
    this.#call = call;
    this.#release = release;
    this.#parser = new ReplyParser(this, request.method === 'HEAD');
    this.#bytesToSend = lengthOf(request);
    this.#stopListening = onAbort(call, (reason) => this.fail(reason));
  }

  get isReading(): boolean {
    return this.#body.isReading;
  }

  get readSize(): number {
    return this.#body.readSize;
  }

  send(connection: Connection, head: string): void {
    if (this.#isOver) {
      this.#release(connection);
      return;
    }
    const { socket } = connection;
    const { body } = this.#request;
    const isAtHand = typeof body === 'string' || body instanceof Uint8Array;
    this.#connection = connection;
    connection.receiver = this;
    socket.cork();
    socket.write(head, 'latin1');
    if (isAtHand && body.length > 0) socket.write(body);
    socket.uncork();
    if (isAtHand) this.#bytesToSend = 0;
    else if (body) this.#stream(connection, body).catch((error) => this.closed(error));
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

  onHead(status: number, headers: Headers): void {
    this.#status = status;
    this.#started.resolve({ status, headers, body: this.#body });
  }

  onData(bytes: Buffer): void {
    this.#body.push(bytes);
  }

  onEnd(keepsAlive: boolean): void {
    // A server may refuse a request before it has read it all.
    const isAllSent = this.#bytesToSend === 0 && (this.#status < 300 || this.#connection?.socket.writableLength === 0);
    this.#end(keepsAlive && isAllSent, undefined);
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

  /** Each chunk has left for the kernel before the next is asked for, so its memory is free again. */
  async #stream({ socket }: Connection, body: AsyncIterable<Uint8Array>): Promise<void> {
    for await (const chunk of body) {
      if (this.#isOver) return;
      this.#bytesToSend -= chunk.length;
      if (this.#bytesToSend < 0) throw new Error('the body is longer than announced');
      await new Promise((resolve) => socket.write(chunk, resolve));
      if (this.#isOver) return;
    }
    if (this.#bytesToSend > 0) throw new Error('the body is shorter than announced');
  }

  #end(isReusable: boolean, error: Error | undefined): void {
    if (this.#isOver) return;
    const connection = this.#connection;
    this.#isOver = true;
    this.#connection = undefined;
    this.#stopListening();
    if (connection) connection.receiver = undefined;
    if (connection && isReusable) this.#release(connection);
    else connection?.socket.destroy();
    if (error) this.#started.reject(error);
    this.#body.end(error);
  }
}
