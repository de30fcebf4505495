import { crc32 } from 'node:zlib';
import type { Body, Checksum } from '../../storage/storage.js';
import type { Engine } from '../engine/engine.js';
import type { Tap } from './meter.js';

export type Digests = Pick<Body, 'md5' | 'checksum'>;

export interface WantedDigests {
  md5?: boolean;
  crc32?: boolean;
}

/** The digests of the bytes that `feed` shows to its tap. */
export async function digesting(
  { hashers }: Engine,
  size: number,
  wanted: WantedDigests,
  feed: (tap: Tap) => Promise<unknown>,
): Promise<Digests> {
  const hasher = wanted.md5 ? hashers.md5(size) : undefined;
  let crc = 0;
  try {
    await feed((chunk) => {
      const hashing = hasher?.update(chunk);
      if (wanted.crc32) crc = crc32(chunk, crc);
      return hashing;
    });
  } catch (error) {
    void hasher?.digest();
    throw error;
  }
  return { md5: await hasher?.digest(), checksum: wanted.crc32 ? crc32Checksum(crc) : undefined };
}

export function digestsOf(engine: Engine, chunks: readonly Uint8Array[], wanted: WantedDigests): Promise<Digests> {
  return digesting(engine, lengthOf(chunks), wanted, (tap) => Promise.all(chunks.map((chunk) => tap(chunk))));
}

export function lengthOf(chunks: readonly Uint8Array[]): number {
  return chunks.reduce((sum, chunk) => sum + chunk.length, 0);
}

function crc32Checksum(crc: number): Checksum {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(crc);
  return { algorithm: 'crc32', value: bytes.toString('base64') };
}
