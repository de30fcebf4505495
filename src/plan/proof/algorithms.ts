import { createHash } from 'node:crypto';

/** The MD5 that an ETag stands for, in hex. The values of all other algorithms are in base64. */
export const ETAG = 'etag';
/** For a copy whose source has no checksum: the cheapest, and its parts combine. */
export const USUAL_CHECKSUM = 'crc32';
/** Those that a user can ask for copies to be stored with, as S3 spells them. */
export const CHECKSUM_CHOICES = ['CRC64NVME', 'CRC32', 'CRC32C', 'SHA1', 'SHA256'] as const;

/** Values by algorithm. */
export type Sums = Readonly<Record<string, string | undefined>>;

interface Algorithm {
  /** About the CPU seconds that a gigabyte takes. */
  cost: number;
  /** The length of a digest. */
  bytes: number;
  /** Its name in `node:crypto`. */
  hash?: string;
  /** Of a reflected CRC that starts and ends inverted. */
  crc?: Crc;
}

export interface Crc {
  bits: 32 | 64;
  polynomial: bigint;
}

/** Those that we can work out. Any other is passed on and compared as it is. */
export const ALGORITHMS: Readonly<Record<string, Algorithm | undefined>> = {
  crc32: { bytes: 4, cost: 0.35, crc: { bits: 32, polynomial: 0xedb88320n } },
  crc32c: { bytes: 4, cost: 0.6, crc: { bits: 32, polynomial: 0x82f63b78n } },
  crc64nvme: { bytes: 8, cost: 0.75, crc: { bits: 64, polynomial: 0x9a6c9329ac4bc9b5n } },
  sha1: { bytes: 20, cost: 0.65, hash: 'sha1' },
  sha256: { bytes: 32, cost: 0.7, hash: 'sha256' },
  sha512: { bytes: 64, cost: 2, hash: 'sha512' },
  md5: { bytes: 16, cost: 1.7, hash: 'md5' },
  [ETAG]: { bytes: 16, cost: 1.6, hash: 'md5' },
};

export function costOfHashing(algorithm: string): number {
  return ALGORITHMS[algorithm]?.cost ?? Number.POSITIVE_INFINITY;
}

export function isComputable(algorithm: string): boolean {
  return Object.hasOwn(ALGORITHMS, algorithm);
}

/** The algorithms of these that have a value, and that we can work out again. The cheapest comes first. */
export function checkableIn(sums: Sums): string[] {
  const names = Object.keys(sums).filter((name) => sums[name] && isComputable(name));
  return names.sort((a, b) => costOfHashing(a) - costOfHashing(b));
}

/** Whether the values of ranges combine into that of the whole. */
export function combines(algorithm: string): boolean {
  return ALGORITHMS[algorithm]?.crc !== undefined;
}

/**
 * Data that ends in its own CRC, as firmware images do, has one and the same CRC whatever it holds: that of a
 * CRC's worth of zeros, or else all ones. Such a value shows damage on the way, and tells no two objects apart.
 */
export function isResidue(algorithm: string, value: string): boolean {
  return RESIDUES.get(algorithm)?.includes(value) === true;
}

const RESIDUES = new Map(
  Object.entries(ALGORITHMS).map(([name, { crc, bytes = 0 } = {} as Algorithm]) => [
    name,
    crc &&
      [bytesOfCrc(crc, crcOf(crc, Buffer.alloc(bytes))), Buffer.alloc(bytes, 0xff)].map((b) => b.toString('base64')),
  ]),
);

export function encodingOf(algorithm: string): 'hex' | 'base64' {
  return algorithm === ETAG ? 'hex' : 'base64';
}

/**
 * An object's digest from those of its parts, in order: a composite one, which is the digest of their digests,
 * or else the CRC of all bytes. Nothing if a part's is unknown, or the algorithm does not allow it.
 */
export function foldParts(
  algorithm: string,
  isComposite: boolean,
  parts: readonly { size: number; sums: Sums }[],
): string | undefined {
  const { hash, crc } = ALGORITHMS[algorithm] ?? {};
  const encoding = encodingOf(algorithm);
  if (parts.length === 0 || parts.some(({ sums }) => sums[algorithm] === undefined)) return undefined;
  const values = parts.map(({ sums }) => Buffer.from(sums[algorithm] as string, encoding));
  if (hash) return isComposite ? createHash(hash).update(Buffer.concat(values)).digest(encoding) : undefined;
  if (!crc || values.some(({ length }) => length !== crc.bits / 8)) return undefined;
  const whole = isComposite ? crcOf(crc, Buffer.concat(values)) : combined(crc, values, parts);
  return bytesOfCrc(crc, whole).toString(encoding);
}

function bytesOfCrc({ bits }: Crc, value: bigint): Buffer {
  return Buffer.from(value.toString(16).padStart(bits / 4, '0'), 'hex');
}

/** The CRC of A and then B is that of A, moved on by the length of B, plus that of B. */
function combined(crc: Crc, values: Buffer[], parts: readonly { size: number }[]): bigint {
  const shifts = new Map<number, bigint>();
  return parts.reduce((sum, { size }, index) => {
    if (!shifts.has(size)) shifts.set(size, powerOfX(crc, BigInt(size) * 8n));
    return product(crc, shifts.get(size) as bigint, sum) ^ BigInt(`0x${values[index]?.toString('hex')}`);
  }, 0n);
}

/** Bit by bit, as it is only for the digests of parts. */
function crcOf(crc: Crc, bytes: Buffer): bigint {
  const ones = (1n << BigInt(crc.bits)) - 1n;
  let state = ones;
  for (const byte of bytes) {
    state ^= BigInt(byte);
    for (let bit = 0; bit < 8; bit++) state = timesX(crc, state);
  }
  return state ^ ones;
}

// A CRC is a polynomial over GF(2), whose highest bit stands for 1.

function timesX({ polynomial }: Crc, value: bigint): bigint {
  return value & 1n ? (value >> 1n) ^ polynomial : value >> 1n;
}

function product(crc: Crc, a: bigint, b: bigint): bigint {
  let sum = 0n;
  for (let bit = 1n << BigInt(crc.bits - 1), term = b; bit > 0n; bit >>= 1n, term = timesX(crc, term)) {
    if (a & bit) sum ^= term;
  }
  return sum;
}

function powerOfX(crc: Crc, exponent: bigint): bigint {
  let result = 1n << BigInt(crc.bits - 1);
  for (let rest = exponent, square = timesX(crc, result); rest > 0n; rest >>= 1n) {
    if (rest & 1n) result = product(crc, result, square);
    square = product(crc, square, square);
  }
  return result;
}
