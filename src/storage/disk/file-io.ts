import { constants } from 'node:fs';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { changedError } from '../../common/errors.js';
import { KiB } from '../../common/units.js';
import type { Range } from '../storage.js';
import { diskError } from './errors.js';
import { versionOf } from './file-info.js';

const READ_SIZE = 256 * KiB;

/** Reads through one handle, and looks at the file again at the end: it must still be `version`. */
export async function* readPinned(path: string, version: string, range: Range): AsyncGenerator<Uint8Array> {
  let file: FileHandle | undefined;
  try {
    // Should the file have become a FIFO since it was listed, opening it must not wait for a writer.
    file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    yield* readRange(file, range);
    if (versionOf(await file.stat({ bigint: true })) !== version) throw changedError();
  } catch (error) {
    throw diskError(error);
  } finally {
    await file?.close();
  }
}

/** Every chunk lies in the same buffer. Stops early at the end of the file. */
export async function* readRange(file: FileHandle, { start, end }: Range): AsyncGenerator<Uint8Array> {
  const buffer = Buffer.allocUnsafe(Math.min(READ_SIZE, end - start));
  for (let position = start; position < end; ) {
    const { bytesRead } = await file.read(buffer, 0, Math.min(buffer.length, end - position), position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

export async function writeAt(file: FileHandle, bytes: Uint8Array, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}

export async function withFile<T>(path: string, flags: string, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

export async function removingOnFailure(temporary: string, fill: () => Promise<void>): Promise<void> {
  try {
    await fill();
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {});
    throw error;
  }
}
