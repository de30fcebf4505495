import { Readable } from 'node:stream';
import { unattended } from '../../common/deferred.js';
import { KiB } from '../../common/units.js';
import { doubleBuffered, neverReused } from './double-buffer.js';

export interface PipeOptions {
  /** The source must have exactly this many bytes. The last of them wait until that is certain. */
  length?: number;
  /** Of each of the two buffers. Default 256 KiB. */
  bufferSize?: number;
}

/** A stream for an upload's body. It reads ahead of a source that cannot seek, by no more than two buffers. */
export class Pipe extends Readable {
  readonly #source: AsyncIterable<Uint8Array>;
  readonly #iterator: AsyncIterator<Uint8Array>;
  readonly #chunks: AsyncGenerator<Buffer>;

  constructor(source: AsyncIterable<Uint8Array>, { length, bufferSize = 256 * KiB }: PipeOptions = {}) {
    super({ highWaterMark: 0 });
    if (!Number.isSafeInteger(bufferSize) || bufferSize < 1) throw new RangeError('bufferSize must be 1 or more');
    if (!Number.isSafeInteger(length ?? 0) || (length ?? 0) < 0) throw new RangeError('length must be 0 or more');
    this.#source = source;
    this.#iterator = source[Symbol.asyncIterator]();
    // An error before the first read would end the process. It shows again when we read.
    if (source instanceof Readable) source.on('error', () => {});
    this.#chunks = doubleBuffered({ [Symbol.asyncIterator]: () => this.#iterator }, length, neverReused(bufferSize));
  }

  override _read(): void {
    this.#chunks.next().then(
      ({ done, value }) => this.push(done ? null : value),
      (error) => this.destroy(error),
    );
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    unattended(this.#chunks.return(undefined));
    // That alone does not reach a source that was never read, or one that is stuck in a read.
    if (this.#source instanceof Readable) this.#source.destroy();
    else unattended(Promise.resolve().then(() => this.#iterator.return?.()));
    callback(error);
  }
}
