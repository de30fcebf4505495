import type { Dispatcher } from 'undici';
import { type Deferred, deferred } from '../../common/deferred.js';
import { KiB } from '../../common/units.js';
import type { Call } from '../storage.js';
import { headersFromWire, type Reply } from './wire.js';

const READ_AHEAD = 256 * KiB;

/** One HTTP request's reply. Its body is a bare iterator, which costs far less than a stream. */
export class Exchange implements Dispatcher.DispatchHandler, AsyncIterableIterator<Uint8Array> {
  readonly reply: Promise<Reply>;
  readonly #started = deferred<Reply>();
  readonly #call: Call;
  readonly #chunks: Uint8Array[] = [];
  readonly #onAbort = (): void => this.#fail(this.#call.signal.reason);
  readonly #translate: (error: Error) => Error;
  #controller: Dispatcher.DispatchController | undefined;
  #reader: Deferred<IteratorResult<Uint8Array>> | undefined;
  #queuedBytes = 0;
  #ended = false;
  #error: Error | undefined;

  constructor(call: Call, translate: (error: Error) => Error) {
    this.reply = this.#started.promise;
    this.#call = call;
    this.#translate = translate;
    call.signal.addEventListener('abort', this.#onAbort);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    if (this.#error) controller.abort(this.#error);
  }

  onResponseStart(_controller: unknown, status: number, headers: Record<string, string | string[] | undefined>): void {
    this.#call.alive?.();
    if (status >= 200) this.#started.resolve({ status, headers: headersFromWire(headers), body: this });
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    this.#call.alive?.();
    if (this.#reader) {
      this.#takeReader()?.resolve({ value: chunk, done: false });
      return;
    }
    this.#chunks.push(chunk);
    this.#queuedBytes += chunk.length;
    if (this.#queuedBytes >= READ_AHEAD) controller.pause();
  }

  onResponseEnd(): void {
    this.#end();
    this.#takeReader()?.resolve({ value: undefined, done: true });
  }

  onResponseError(_controller: unknown, error: Error): void {
    this.#controller = undefined;
    this.#fail(this.#translate(error));
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Uint8Array>> {
    if (this.#chunks.length === 0 && !this.#ended) this.#controller?.resume();
    const value = this.#chunks.shift();
    if (value) {
      this.#queuedBytes -= value.length;
      return Promise.resolve({ value, done: false });
    }
    if (this.#error) return Promise.reject(this.#error);
    if (this.#ended) return Promise.resolve({ value: undefined, done: true });
    this.#reader = deferred();
    return this.#reader.promise;
  }

  async return(): Promise<IteratorResult<Uint8Array>> {
    if (!this.#ended) this.#fail(new Error('the reply was left unread'));
    return { value: undefined, done: true };
  }

  #takeReader(): Deferred<IteratorResult<Uint8Array>> | undefined {
    const reader = this.#reader;
    this.#reader = undefined;
    return reader;
  }

  #end(): void {
    this.#ended = true;
    this.#call.signal.removeEventListener('abort', this.#onAbort);
  }

  #fail(error: Error): void {
    if (this.#ended) return;
    this.#end();
    this.#error = error;
    this.#started.reject(error);
    this.#takeReader()?.reject(error);
    this.#controller?.abort(error);
  }
}
