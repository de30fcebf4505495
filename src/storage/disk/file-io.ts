import { type FileHandle, open, rm } from 'node:fs/promises';
import { KiB } from '../../common/units.js';
import type { Range } from '../storage.js';

export const READ_SIZE: number = 256 * KiB;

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
