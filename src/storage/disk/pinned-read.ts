import { constants, readSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { changedError } from '../../common/errors.js';
import type { DirectBody } from '../direct-body.js';
import type { Range } from '../storage.js';
import { diskError } from './errors.js';
import { versionOf } from './file-info.js';
import { READ_SIZE } from './file-io.js';
import type { QuickCalls } from './quick-calls.js';

/** Reads a range through one handle, and looks at the file again at the end: it must still be `version`. */
export class PinnedRead implements AsyncIterableIterator<Uint8Array>, DirectBody {
  readonly #path: string;
  readonly #version: string;
  readonly #end: number;
  readonly #quickCalls: QuickCalls;
  #position: number;
  #file: Promise<FileHandle> | undefined;
  #buffer: Buffer | undefined;
  #isOver = false;

  constructor(path: string, version: string, { start, end }: Range, quickCalls: QuickCalls) {
    this.#quickCalls = quickCalls;
    this.#path = path;
    this.#version = version;
    this.#position = start;
    this.#end = end;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<Uint8Array>> {
    this.#buffer ??= Buffer.allocUnsafe(Math.min(READ_SIZE, this.#end - this.#position));
    const count = await this.readInto(this.#buffer);
    return count > 0 ? { value: this.#buffer.subarray(0, count), done: false } : { value: undefined, done: true };
  }

  async readInto(buffer: Buffer): Promise<number> {
    if (this.#isOver) return 0;
    try {
      // Should the file have become a FIFO since it was listed, opening it must not wait for a writer.
      this.#file ??= open(this.#path, constants.O_RDONLY | constants.O_NONBLOCK);
      const file = await this.#file;
      const wanted = Math.min(buffer.length, this.#end - this.#position);
      const count = wanted > 0 ? await this.#read(file, buffer, wanted) : 0;
      this.#position += count;
      if (count > 0) return count;
      if (versionOf(await file.stat({ bigint: true })) !== this.#version) throw changedError();
    } catch (error) {
      await this.return();
      throw diskError(error);
    }
    await this.return();
    return 0;
  }

  async #read(file: FileHandle, buffer: Buffer, wanted: number): Promise<number> {
    // Once closed, its descriptor may be another file's.
    const atOnce = (): number => (this.#isOver ? 0 : readSync(file.fd, buffer, 0, wanted, this.#position));
    return (await this.#quickCalls.attempt(atOnce)) ?? (await file.read(buffer, 0, wanted, this.#position)).bytesRead;
  }

  async return(): Promise<IteratorResult<Uint8Array>> {
    this.#isOver = true;
    await (await this.#file?.catch(() => undefined))?.close();
    return { value: undefined, done: true };
  }
}
