import { expect, it } from 'vitest';
import { compare, compareRecoded, isCertain, isNewer } from '../../src/plan/compare.js';

const LARGE = 2 ** 30;
const [A, B] = ['a'.repeat(32), 'b'.repeat(32)];
const ZEROS = `${'0'.repeat(32)}-1`;

/** Times are in seconds. */
const listed = (etag, written = 100, size = 5) => ({ size, etag, modified: written * 1000 });
const looked = (object, mtime?, more = {}) => ({ ...object, attributes: { mtime: mtime && mtime * 1000 }, ...more });
const kms = (object, more = {}) => looked(object, undefined, { opaqueEtag: true, ...more });
const crc = (value) => ({ checksum: { algorithm: 'crc32', value } });
const file = (mtime = 50, written = mtime, size = 5) => ({
  isFile: true,
  size,
  modified: mtime * 1000,
  touched: written * 1000,
});
const large = (mtime, written = mtime) => file(mtime, written, LARGE);
const uploaded = (mtime?, more = {}) => looked(listed(`${A}-128`, 100, LARGE), mtime, more);
const told = (answer) => (typeof answer === 'string' ? answer : `${answer.same ? 'same' : 'changed'} by ${answer.by}`);

// biome-ignore format: a table
const CASES = [
  ['sizes differ', listed(A), listed(A, 100, 6), 'quick', 'changed by size'],
  ['both are empty', listed(A, 100, 0), file(1, 1, 0), 'bytes', 'same by bytes'],
  ['only sizes count', listed(A), listed(B), 'size', 'same by size'],
  ['ETags are equal, whatever the times', listed(A, 200), listed(A), 'quick', 'same by etag'],
  ['ETags are equal, and bytes are asked for', listed(A), listed(A), 'bytes', 'bytes'],
  ['equal ETags may be counters', listed('7', 200), listed('7'), 'quick', 'changed by time'],
  ['equal ETags are zeros', listed(ZEROS), listed(ZEROS), 'digests', 'same by size'],
  ['MD5s differ and the source is newer', listed(A, 200), listed(B), 'quick', 'changed by time'],
  ['MD5s differ, and may be no MD5s', listed(A), listed(B, 200), 'quick', 'details'],
  ['MD5s differ and the copy is newer', looked(listed(A)), looked(listed(B, 200)), 'quick', 'changed by etag'],
  ['ETags of as many parts differ', looked(listed(`${A}-2`)), looked(listed(`${B}-2`, 200)), 'quick', 'bytes'],
  ['the copy is under KMS and newer', looked(listed(A)), kms(listed(B, 200)), 'quick', 'same by time'],
  ['the copy is under KMS and of the same second', looked(listed(A)), kms(listed(B)), 'quick', 'bytes'],
  ['checksums agree under KMS', kms(listed(A), crc('x')), kms(listed(B), crc('x')), 'quick', 'same by checksum'],
  ['checksums differ under KMS', kms(listed(A), crc('x')), kms(listed(B, 200), crc('y')), 'quick', 'changed by checksum'],
  ['nothing compares and the copy is newer', listed(A), listed(`${B}-2`, 200), 'quick', 'same by time'],
  ['nothing compares and the source is newer', listed(A, 200), listed(`${B}-2`), 'quick', 'changed by time'],
  ['nothing compares, and time may not decide', listed(A), listed(`${B}-2`, 200), 'checksum', 'bytes'],
  ['nothing compares, and nothing may be downloaded', listed(A), listed(`${B}-2`, 200), 'digests', 'same by size'],
  ['both are small files', file(), file(), 'quick', 'bytes'],
  ['a small file meets an MD5', file(), listed(A), 'quick', 'hash'],
  ['its hash differs, and the ETag may be no MD5', file(), listed(A), 'quick', 'details', true],
  ['its hash differs from an MD5', file(), looked(listed(A), 50), 'quick', 'changed by etag', true],
  ['its hash differs, perhaps by the parts', looked(listed(`${A}-2`)), file(), 'quick', 'bytes', true],
  ['a small file meets KMS with its time', file(), looked(listed(A), 50, { opaqueEtag: true }), 'quick', 'same by time', true],
  ['a large file meets a listed object', large(50), listed(A, 100, LARGE), 'quick', 'details'],
  ['a large file has the stored time', large(50), uploaded(50), 'quick', 'same by time'],
  ['the stored time has no fraction', large(50.326), uploaded(50), 'quick', 'same by time'],
  ['a large file has a time in the future', large(999, 50), uploaded(999), 'quick', 'same by time'],
  ['a large file has a newer time', large(60), uploaded(50), 'quick', 'changed by time'],
  ['a large file has an older time', large(40), uploaded(50), 'quick', 'changed by time'],
  ['a large file was touched since, with its time put back', large(50, 200), uploaded(50), 'quick', 'hash'],
  ['a large file was written in the second of its upload', large(100), uploaded(100), 'quick', 'hash'],
  ['that hash differs', large(100), uploaded(100), 'quick', 'bytes', true],
  ['that upload is under KMS', large(100), uploaded(100, { opaqueEtag: true }), 'quick', 'bytes'],
  ['another tool uploaded it later', large(50), uploaded(), 'quick', 'same by time'],
  ['another tool uploaded it earlier', large(200), uploaded(), 'quick', 'changed by time'],
  ["a large download has its source's time", uploaded(), large(100, 200), 'quick', 'same by time'],
  ['a large download was edited', uploaded(), large(300), 'quick', 'changed by time'],
  ['time may not decide for a large file', large(50), uploaded(50), 'checksum', 'hash'],
];

it.each(CASES.map(([name, ...rest]) => [name, rest]))(
  'decides when %s',
  (_, [source, dest, method, expected, hashDiffers]) => {
    expect(told(compare(source, dest, method, hashDiffers))).toBe(expected);
  },
);

it('is certain of no verdict by time, nor of equal sizes', () => {
  const verdicts = ['size', 'etag', 'checksum', 'bytes', 'time'].flatMap((by) =>
    [true, false].map((same) => ({ same, by })),
  );
  expect(verdicts.filter((verdict) => !isCertain(verdict)).map(told)).toEqual([
    'same by size',
    'same by time',
    'changed by time',
  ]);
});

it('judges a compressed copy by time alone', () => {
  const copy = looked(listed(A, 100, 3), 50);
  const answers = [file(50), file(40), file(50, 200)].map((source) => told(compareRecoded(source, copy)));
  expect(answers).toEqual(['same by time', 'changed by time', 'changed by time']);
});

it('calls a file newer by the time that its copy has stored', () => {
  expect([50.5, 51, 49].map((mtime) => isNewer(file(mtime), looked(listed(A), 50)))).toEqual([false, true, false]);
  expect([isNewer(file(), listed(A)), isNewer(listed(A, 101), listed(B))]).toEqual(['details', true]);
});
