import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { foldParts, isResidue } from '../../../src/plan/proof/algorithms.js';
import { judgeRefusal, judgeWrite } from '../../../src/plan/proof/judge.js';
import { judgeCopy, judgeReplacement } from '../../../src/plan/proof/judge-copy.js';
import {
  judgeCopiedParts,
  judgeInherited,
  judgeStreamed,
  matchOf,
  otherCuts,
} from '../../../src/plan/proof/judge-parts.js';
import { standingOf } from '../../../src/plan/proof/standing.js';
import { Hashes } from '../../../src/transfer/bytes/hashes.js';
import { A, B, kms, MiB, object, rows, sum, to } from './kit.js';

const CRCS = ['crc32', 'crc32c', 'crc64nvme'];
const hashes = new Hashes();
await hashes.prepare(CRCS);

function sumsOf(bytes: Uint8Array, algorithms = CRCS) {
  const summer = hashes.summer(algorithms);
  summer.update(bytes);
  return summer.sums();
}

it("works out the CRCs' published check values", () => {
  const hex = (value) => Buffer.from(value, 'base64').toString('hex');
  expect(Object.values(sumsOf(Buffer.from('123456789'))).map(hex)).toEqual([
    'cbf43926',
    'e3069283',
    'ae8b14860a799888',
  ]);
});

it('folds the CRCs of any parts into that of the whole, and into a composite one', () => {
  const property = fc.property(
    fc.array(fc.uint8Array({ maxLength: 300 }), { minLength: 1, maxLength: 6 }),
    (pieces) => {
      const parts = pieces.map((piece) => ({ size: piece.length, sums: sumsOf(piece) }));
      for (const name of CRCS) {
        const joined = Buffer.concat(parts.map(({ sums }) => Buffer.from(sums[name], 'base64')));
        expect(foldParts(name, false, parts)).toBe(sumsOf(Buffer.concat(pieces))[name]);
        expect(foldParts(name, true, parts)).toBe(sumsOf(joined)[name]);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 40 });
});

it('knows the CRC that all data has which ends in its own', () => {
  for (const name of CRCS) {
    const data = Buffer.from(name);
    const sealed = Buffer.concat([data, Buffer.from(sumsOf(data)[name], 'base64').reverse()]);
    expect([sealed, data].map((bytes) => isResidue(name, sumsOf(bytes)[name]))).toEqual([true, false]);
  }
});

it('folds nothing where a part is unknown, or the algorithm does not combine', () => {
  const part = { size: 1, sums: sumsOf(Buffer.from('a'), ['crc32', 'sha1']) };
  expect([
    foldParts('crc32', false, [part, { size: 1, sums: {} }]),
    foldParts('sha1', false, [part]),
    foldParts('xxhash3', true, [part]),
  ]).toEqual([undefined, undefined, undefined]);
});

const first = { when: 'first', ahead: {}, hash: [] };
const during = { ...first, when: 'during' };
const withCrc = (plan) => ({ ...plan, checksum: 'crc32' });

// biome-ignore format: a table
it.each(rows([
  ['its ETag is our MD5', during, { etag: A }, { md5: A }, to('unknown'), 'confirmed'],
  ['its ETag is another', during, { etag: A }, { md5: B }, to('unknown'), 'suspect'],
  ['its ETag is another, though our MD5 went ahead', first, { etag: A }, { md5: B }, to('unknown'), 'ask'],
  ['its ETags are known to be no MD5s', first, { etag: A }, { md5: B }, to('kms'), 'confirmed'],
  ['it shows no MD5, and none went ahead', during, { etag: A }, {}, to('unknown'), 'again', { opaqueEtags: true }],
  ['it shows no MD5, and has no way to check one', during, { etag: A }, {}, to('kms', { checksMd5: false }), 'unconfirmed'],
  ['it echoes the checksum', withCrc(first), { crc32: 'x' }, { md5: A, ...sum('crc32') }, to('unknown'), 'confirmed', { checksums: { crc32: true } }],
  ['it does not echo it, and has checked an MD5', withCrc(first), { crc32: 'x', etag: A }, { md5: A }, to('unknown'), 'confirmed', { checksums: { '*': false } }],
  ['it stores it unchecked, and shows our MD5', withCrc(first), { crc32: 'x', etag: A }, { md5: A }, to('unchecking'), 'confirmed'],
  ['it does not echo it, and nothing else went', withCrc(first), { crc32: 'x' }, { md5: A }, to('checking'), 'again', { checksums: { '*': true, crc32: false } }],
  ['it does not echo a trailer', withCrc(during), { crc32: 'x' }, {}, to('kms'), 'again', { refusesTrailers: true }],
]))('judges a write when %s', (_, [plan, sums, receipt, dest, next, lesson]) => {
  expect(judgeWrite({ plan, sums, receipt }, ...dest)).toEqual({ next, lesson });
});

// biome-ignore format: a table
it.each(rows([
  ['a trailer', withCrc(during), { refusesTrailers: true }],
  ["an object's checksum", withCrc(first), { checksums: { '*': false } }],
  ["a part's checksum", { ...withCrc(first), isPart: true }, { checksums: { '*': false }, partsRefuseChecksums: true }],
]))('learns from the refusal of %s', (_, [plan, lesson]) => {
  expect(judgeRefusal('ChecksumRefused', plan, {})).toEqual({ next: 'again', lesson });
});

/** A standing as a word, with a question mark if it is unproven. */
const told = (next) => (next.proof ? `${next.proof}${next.unproven ? '?' : ''}` : next);
const local = { isSourceLocal: true };

// biome-ignore format: a table
it.each(rows([
  ['matched a checksum', { read: { algorithm: 'crc32' } }, to('disk'), 'checksum'],
  ['matched an ETag', { read: { algorithm: 'etag' }, inParts: true }, to('unknown'), 'etag'],
  ['matched, but were not confirmed', { read: { algorithm: 'etag' }, isConfirmed: false }, to('unknown'), 'size?'],
  ['were confirmed by a bucket', {}, to('unknown'), 'checksum'],
  ['were confirmed part by part', { inParts: true }, to('unknown'), 'parts'],
  ['were read once for a disk', {}, to('disk'), 'size?'],
  ['were read twice for it', { read: 'twice' }, to('disk'), 'checksum'],
  ['came from this machine', {}, to('disk', local), 'size'],
  ['were checked before they were compressed', { read: 'sure' }, to('disk'), 'size'],
  ['came from this machine, and were not confirmed', { isConfirmed: false }, to('unknown', local), 'size?'],
  ['are none', { size: 0 }, to('disk'), 'size'],
]))('names the proof of bytes that %s', (_, [legs, [terms], expected]) => {
  expect(told(standingOf({ size: 9, isConfirmed: true, ...legs }, terms))).toBe(expected);
});

const byCrc = { check: 'parts', by: 'crc32', isStamped: false };
const guess = { layout: { cut: 5 * MiB, rivals: [] } };

// biome-ignore format: a table
it.each(rows([
  ['a checksum matched', kms(9, A, sum('crc32')), byCrc, { match: { algorithm: 'crc32' } }, to('kms'), 'checksum'],
  ['two reads agree, and not with the checksum', kms(9, A, sum('crc32')), byCrc, {}, to('kms'), 'mismatch'],
  ['nor with a composite one, of a guessed cut', kms(9, `${A}-2`, sum('crc32', 'x', { parts: 2 })), byCrc, guess, to('disk'), 'parts'],
  ['nor with an ETag that was to be kept', object(9, `${A}-2`), { check: 'parts' }, guess, to('unknown'), { isLayoutLost: true }],
  ['nor with one that was not', object(9, `${A}-2`), { check: 'parts', isStamped: true }, guess, to('unknown'), 'parts'],
  ['there was nothing to check a download by', kms(9, A), {}, {}, to('disk'), 'size?'],
]))('judges streamed parts when %s', (_, [source, upload, found, dest, next]) => {
  expect(told(judgeStreamed(source, upload, [], { wasRepaired: false, ...found }, ...dest).next)).toEqual(next);
});

// biome-ignore format: a table
it.each(rows([
  ['lacks the digest of the check', { sums: { etag: A } }, byCrc, to('kms'), 'useless'],
  ['has it', { sums: { crc32: 'x' } }, byCrc, to('kms'), 'confirmed'],
  ['went where no MD5 is checked', { sums: {} }, {}, to('kms', { checksMd5: false }), 'unconfirmed'],
  ['has a checksum there', { sums: {}, ...sum('crc32') }, {}, to('kms', { checksMd5: false }), 'confirmed'],
  ['is on a disk, with nothing to check it by', { sums: {} }, {}, to('disk'), 'settled'],
]))("judges an earlier run's part that %s", (_, [part, upload, [terms], expected]) => {
  expect(judgeInherited(part, upload, terms)).toBe(expected);
});

// biome-ignore format: a table
it.each(rows([
  ['the server tells another', 12, { cut: 7 }, false, [7]],
  ['it tells the one that was tried', 12, { cut: [6, 6] }, false, []],
  ['other guesses are left', 12, { cut: 6, rivals: [8, 10] }, false, [8, 10]],
  ['the parts were read again already', 12, { cut: 6, rivals: [8] }, true, []],
  ['the object is too large to read for a guess', 300 * MiB, { cut: 200 * MiB, rivals: [] }, false, []],
]))('finds other cuts when %s', (_, [size, layout, wasReadAgain, expected]) => {
  expect(otherCuts(size, { cut: 6 }, layout, wasReadAgain)).toEqual(expected);
});

const parts = [A, B].map((etag) => ({ size: 5 * MiB, sums: { etag } }));
const theirs = `${createHash('md5')
  .update(Buffer.from(A + B, 'hex'))
  .digest('hex')}-2`;

// biome-ignore format: a table
it.each(rows([
  ['they add up to the ETag', theirs, { cut: 5 * MiB }, 'server'],
  ['they do not, though the cut is certain', `${A}-2`, { cut: 5 * MiB }, 'mismatch'],
  ['another cut may', `${A}-2`, { cut: 5 * MiB, rivals: [6 * MiB] }, { layout: { cut: 6 * MiB, rivals: [] } }],
  ['no cut is left to try', `${A}-2`, { cut: 5 * MiB, rivals: [] }, { isLayoutLost: true }],
  ['the source has no parts', A, undefined, 'server?'],
]))('judges copied parts when %s', (_, [etag, layout, next]) => {
  const source = object(10 * MiB, etag);
  const found = { layout, match: matchOf(source, parts) };
  expect(told(judgeCopiedParts(source, { cut: 5 * MiB }, parts, found, ...to('unknown')).next)).toEqual(next);
});

it('copies parts again, with a stamp, when their receipts cannot bear out a guessed cut', () => {
  const silent = parts.map(({ size }) => ({ size, sums: {} }));
  const next = (isStamped) =>
    judgeCopiedParts(object(10 * MiB, theirs), { cut: 5 * MiB, isStamped }, silent, guess, ...to('unknown')).next;
  expect([next(false), next(true)]).toEqual([{ isLayoutLost: true }, { proof: 'server', unproven: true }]);
});

const reply = (etag, more = {}) => ({ size: 9, etag, ...more });

// biome-ignore format: a table
it.each(rows([
  ['the reply has its checksum', kms(9, A, sum('crc32')), reply(B, sum('crc32')), true, 'checksum'],
  ['the reply has its ETag', object(9, A), reply(A), false, 'server'],
  ['the reply has another ETag', object(9, A), reply(B), true, 'look'],
  ['the copy has another MD5', object(9, A), object(9, B), true, 'mismatch'],
  ['the copy has another size', kms(9, A), kms(8, B), false, 'mismatch'],
  ['the copy is under KMS, and conditions are heeded', object(9, A), kms(9, B), true, 'server'],
  ['the copy is under KMS, and they may not be', object(9, A), kms(9, B), false, 'server?'],
]))("judges a server's copy when %s", (_, [source, made, isPinned, next]) => {
  expect(told(judgeCopy(source, made, { isPinned, wasReplaced: false }, {}).next)).toBe(next);
});

// biome-ignore format: a table
it.each(rows([
  ['a plain one', object(9, A), false, {}, 'none'],
  ['one with new attributes', object(9, A), true, {}, 'plain'],
  ['an encrypted one', kms(9, B), false, {}, 'plain'],
  ['an encrypted one, after a plain one', kms(9, B), false, { copiesKeepChecksums: 'none' }, 'none'],
]))('learns which copies keep a checksum when it is lost by %s', (_, [made, wasReplaced, lessons, which]) => {
  const judge = (copy) => judgeCopy(object(9, A, sum('crc32')), copy, { isPinned: true, wasReplaced }, lessons);
  expect(judge(reply(A)).next).toBe('look');
  expect(judge(made)).toMatchObject({ next: { lostChecksum: true }, lesson: { copiesKeepChecksums: which } });
});

const having = (headers = {}, metadata = {}, tagCount = 0) => ({
  attributes: { headers, metadata, tags: {} },
  tagCount,
});
const [html, text, stamp] = [
  { 'content-type': 'text/html' },
  { 'content-type': 'text/plain' },
  { 'crossbucket-source': 'v1.x' },
];

// biome-ignore format: a table
it.each(rows([
  ['only a stamp is added', having(), having({}, stamp), undefined, {}, 'replaced'],
  ['a header changes, for the first time', having(html), having(text), undefined, {}, 'look'],
  ['such a change has been made before', having(html), having(text), undefined, { 'headers changed': true }, 'replaced'],
  ['only another kind has', having({}, stamp), having(), undefined, { 'metadata added': true }, 'look'],
  ['such a change has been ignored', having(html), having(text), undefined, { 'headers changed': false }, 'ignored'],
  ['the copy has the old header', having(html), having(text), having(html), {}, 'ignored'],
  ['it has the stamp of its source', having({}, stamp), having(), having({}, stamp), {}, 'ignored'],
  ['it has tags that were to be left out', having({}, {}, 1), having(), having({}, {}, 1), {}, 'ignored'],
  ['it has a default in place of none', having(html), having(), having(text), {}, 'replaced'],
  ['it has a field under another spelling', having(), having({}, { a_b: 'c' }), having({}, { 'a-b': 'c' }), {}, 'replaced'],
]))('judges new attributes for a copy when %s', (_, [source, wanted, made, copiesChange, next]) => {
  expect(judgeReplacement(source, wanted.attributes, made, { copiesChange }).next).toBe(next);
});
