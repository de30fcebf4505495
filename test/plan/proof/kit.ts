import { aboutAllChecksums } from '../../../src/plan/proof/lessons.js';

export const MiB = 2 ** 20;
export const [A, B] = ['a'.repeat(32), 'b'.repeat(32)];

/** The CRC32 of any data that ends in its own CRC32. */
export const RESIDUE = 'IUTfHA==';

export const sum = (algorithm: string, value = 'x', more = {}) => ({ checksum: { algorithm, value, ...more } });
/** An object that was looked up. */
export const object = (size: number, etag: string | undefined, more = {}) => ({
  ...{ key: 'k', size, etag, version: etag, modified: 0, attributes: { headers: {}, metadata: {} } },
  ...more,
});
export const kms = (size: number, etag: string, more = {}) => object(size, etag, { opaqueEtag: true, ...more });

const S3 = {
  isSourceLocal: false,
  isDirect: false,
  checksMd5: true,
  limits: { minSize: 5 * MiB, maxSize: 5120 * MiB, maxCount: 10_000 },
  partsTakeChecksums: true,
  isWary: false,
  stamps: true,
  bufferSize: MiB / 4,
  isHurried: false,
};

/** Kinds of destination: the terms, and what is known of it by the first write. */
export const TO = {
  unknown: [S3, { opaqueEtags: false }],
  ignoring: [S3, { opaqueEtags: false, ...aboutAllChecksums(false) }],
  checking: [S3, { opaqueEtags: false, ...aboutAllChecksums(true) }],
  unchecking: [S3, { opaqueEtags: false, ...aboutAllChecksums('unchecked') }],
  kms: [S3, { opaqueEtags: true, ...aboutAllChecksums(true) }],
  kmsIgnoring: [S3, { opaqueEtags: true, ...aboutAllChecksums(false) }],
  disk: [{ ...S3, isDirect: true, checksMd5: false, partsTakeChecksums: false }, {}],
};

export const to = (kind: keyof typeof TO, terms = {}, lessons = {}) =>
  [
    { ...TO[kind][0], ...terms },
    { ...TO[kind][1], ...lessons },
  ] as const;

/** For `it.each`: a row's name, and the rest of it. */
export const rows = (table) => table.map(([name, ...rest]) => [name, rest]);
