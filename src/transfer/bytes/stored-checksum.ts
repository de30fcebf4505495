import { createCRC32, createCRC64, createSHA1, createSHA256, type IHasher } from 'hash-wasm';
import { badDigestError, blame } from '../../common/errors.js';
import type { Checksum } from '../../storage/storage.js';

const HASHERS: Readonly<Record<string, () => Promise<IHasher>>> = {
  crc32: () => createCRC32(),
  crc32c: () => createCRC32(0x82f63b78),
  crc64nvme: () => createCRC64('9a6c9329ac4bc9b5'),
  sha1: createSHA1,
  sha256: createSHA256,
};

export interface ChecksumCheck {
  tap(chunk: Uint8Array): void;
  check(): void;
}

/** Checks a whole object against the checksum that its storage keeps. Nothing for an unknown algorithm. */
export async function checkerFor({ algorithm, value }: Checksum): Promise<ChecksumCheck | undefined> {
  const hasher = await HASHERS[algorithm]?.();
  if (!hasher) return undefined;
  return {
    tap: (chunk) => void hasher.update(chunk),
    check() {
      if (Buffer.from(hasher.digest('binary')).toString('base64') === value) return;
      throw blame(badDigestError(`the bytes read do not match the stored ${algorithm} checksum`), 'source');
    },
  };
}
