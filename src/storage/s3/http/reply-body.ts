import { type Deferred, deferred } from '../../../common/deferred.js';
import type { DirectBody } from '../../direct-body.js';
import { FIRST_READ_SIZE } from './connection.js';

const EMPTY = Buffer.alloc(0);

interface Target {
  buffer: Buffer;
  filled: number;
  /** From then on, what there is will do. */
  until: number;
  done: Deferred<number>;
}

/** A reply's body. It asks for bytes only while they are wanted, and puts them straight into a reader's buffer. */
export class ReplyBody implements AsyncIterableIterator<Uint8Array>, DirectBody {
  readSize: number = FIRST_READ_SIZE;
  readonly #source: { resume(): void; abandon(): void };
  readonly #queue: Buffer[] = [];
  #reader: Deferred<IteratorResult<Uint8Array>> | undefined;
  #target: Target | undefined;
  #hasGiven = false;
  #wasRead = false;
  #ended = false;
  #error: Error | undefined;

  constructor(source: { resume(): void; abandon(): void }) {
    this.#source = source;
  }

  get isReading(): boolean {
    return !this.#hasGiven || this.#reader !== undefined || this.#target !== undefined;
  }

  push(bytes: Buffer): void {
    this.#hasGiven = true;
    const rest = this.#target ? this.#fill(this.#target, bytes) : bytes;
    if (rest.length === 0) return;
    const value = Buffer.from(rest);
    if (this.#reader) this.#reader.resolve({ value, done: false });
    else this.#queue.push(value);
    this.#reader = undefined;
  }

  end(error?: Error): void {
    this.#ended = true;
    this.#error = error;
    if (error) (this.#reader ?? this.#target?.done)?.reject(error);
    this.#reader?.resolve({ value: undefined, done: true });
    this.#target?.done.resolve(this.#target.filled);
    this.#reader = undefined;
    this.#target = undefined;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Uint8Array>> {
    this.#wasRead = true;
    const value = this.#queue.shift();
    if (value) return Promise.resolve({ value, done: false });
    if (this.#ended)
      return this.#error ? Promise.reject(this.#error) : Promise.resolve({ value: undefined, done: true });
    const reader = deferred<IteratorResult<Uint8Array>>();
    this.#reader = reader;
    this.readSize = Number.POSITIVE_INFINITY;
    this.#source.resume();
    return reader.promise;
  }

  readInto(buffer: Buffer, maxMs: number): Promise<number> {
    const target = { buffer, filled: 0, until: performance.now() + maxMs, done: deferred<number>() };
    this.#wasRead = true;
    this.#target = target;
    while (this.#target && this.#queue.length > 0) {
      const rest = this.#fill(target, this.#queue.shift() as Buffer);
      if (rest.length > 0) this.#queue.unshift(rest);
    }
    if (this.#target && this.#ended) this.end(this.#error);
    if (this.#target) this.#source.resume();
    return target.done.promise;
  }

  takeWhole(): Buffer | undefined {
    const isWhole = this.#ended && !this.#error && this.#queue.length <= 1 && !this.#wasRead;
    return isWhole ? (this.#queue.pop() ?? EMPTY) : undefined;
  }

  async return(): Promise<IteratorResult<Uint8Array>> {
    if (!this.#ended) this.#source.abandon();
    return { value: undefined, done: true };
  }

  /** Returns what did not fit. */
  #fill(target: Target, bytes: Buffer): Buffer {
    const { buffer, filled } = target;
    const count = Math.min(bytes.length, buffer.length - filled);
    // Into shared memory, `fill` copies at full speed and `set` does not.
    if (count > 0) buffer.fill(bytes, filled, filled + count);
    target.filled += count;
    const isDue = target.filled === buffer.length || performance.now() > target.until;
    // The next buffer is likely to be as large as this one.
    this.readSize = isDue ? buffer.length : buffer.length - target.filled;
    if (isDue) {
      this.#target = undefined;
      target.done.resolve(target.filled);
    }
    return bytes.subarray(count);
  }
}
