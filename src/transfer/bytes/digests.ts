import { unattended } from '../../common/deferred.js';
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
  const md5 = wanted.md5 ? hashers.begin('md5', size) : undefined;
  const crc32 = wanted.crc32 ? hashers.begin('crc32', size) : undefined;
  try {
    await feed((chunk) => {
      const [one, other] = [md5?.update(chunk), crc32?.update(chunk)];
      return one && other ? unattended(Promise.all([one, other])) : (one ?? other);
    });
  } catch (error) {
    void md5?.digest();
    void crc32?.digest();
    throw error;
  }
  return { md5: await md5?.digest(), checksum: crc32 && crc32Checksum(await crc32.digest()) };
}

export function digestsOf(engine: Engine, chunks: readonly Uint8Array[], wanted: WantedDigests): Promise<Digests> {
  return digesting(engine, lengthOf(chunks), wanted, (tap) => Promise.all(chunks.map((chunk) => tap(chunk))));
}

export function lengthOf(chunks: readonly Uint8Array[]): number {
  return chunks.reduce((sum, chunk) => sum + chunk.length, 0);
}

function crc32Checksum(hex: string): Checksum {
  return { algorithm: 'crc32', value: Buffer.from(hex, 'hex').toString('base64') };
}
