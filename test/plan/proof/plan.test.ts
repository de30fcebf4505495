import { expect, it } from 'vitest';
import { isWorthStreaming, planCopy } from '../../../src/plan/proof/plan-copy.js';
import { isWrittenWhole, planUpload } from '../../../src/plan/proof/plan-object.js';
import { isStampedWhole, planPart, planWhole } from '../../../src/plan/proof/plan-write.js';
import { A, kms, MiB, object, RESIDUE, rows, sum, to } from './kit.js';

const file = (size: number) => object(size, undefined, { isFile: true });
const LOCAL = { isSourceLocal: true };
const WARY = { isWary: true };

const toldWrite = ({ ahead, hash, when, checksum, expect: expected }) =>
  [
    ...Object.keys(ahead).flatMap((name) => (ahead[name] ? `${name} ahead` : [])),
    hash.length > 0 && `hash ${hash.toSorted().join('+')} ${when}`,
    checksum && `send ${checksum}`,
    expected && `expect ${expected.algorithm}`,
  ]
    .filter(Boolean)
    .join(', ');

// biome-ignore format: a table
const WHOLE = [
  ['an MD5 ETag is checked by the server', object(MiB, A), to('unknown'), 'etag ahead'],
  ['a small one gets a checksum too', object(9, A), to('unknown'), 'etag ahead, hash crc32 first, send crc32'],
  ['a server that ignores checksums gets none', object(9, A), to('ignoring'), 'etag ahead'],
  ['a stored checksum is checked by a server that is known to', kms(MiB, A, sum('crc64nvme')), to('kms'), 'crc64nvme ahead, send crc64nvme'],
  ['and here, with an MD5 ahead, where that is not known', kms(MiB, A, sum('sha256')), to('unknown'), 'sha256 ahead, hash etag+sha256 first, send sha256, expect sha256'],
  ['one that we cannot compute is passed on', kms(MiB, A, sum('xxhash3')), to('kms'), 'xxhash3 ahead, send xxhash3'],
  ['and is no check on the way to a disk', kms(MiB, A, sum('xxhash3')), to('disk'), ''],
  ['a download takes the cheapest digest', object(MiB, A, sum('crc32')), to('disk'), 'hash crc32 during, expect crc32'],
  ['which may be the ETag', object(MiB, A, sum('sha512')), to('disk'), 'hash etag during, expect etag'],
  ['or is preferred to a checksum of unknown kind', object(MiB, A, sum('crc32', 'x', { isAmbiguous: true })), to('disk'), 'hash etag during, expect etag'],
  ['a source without a digest is read once', kms(MiB, A), to('disk'), ''],
  ['but twice by a move', kms(MiB, A), to('disk', WARY), 'hash crc32 twice'],
  ['and once by a move, if it has a checksum', kms(MiB, A, sum('crc32')), to('disk', WARY), 'hash crc32 during, expect crc32'],
  ['a file gets a checksum and an MD5 at first', file(MiB), to('unknown', LOCAL), 'hash crc32+etag first, send crc32'],
  ['and only the checksum once that is checked', file(MiB), to('checking', LOCAL), 'hash crc32 first, send crc32'],
  ['but both for ever where it is stored unchecked', file(MiB), to('unchecking', LOCAL), 'hash crc32+etag first, send crc32'],
  ['another algorithm is asked for', kms(MiB, A, sum('crc32')), to('kms', { algorithm: 'sha1' }), 'hash crc32+sha1 first, send sha1, expect crc32'],
  ['ETags have been found to be no MD5s', object(MiB, A), to('ignoring', {}, { plainMisses: 3 }), 'hash etag first'],
  ['an ETag has failed', object(MiB, A), to('ignoring'), 'hash etag twice, expect etag', true],
  ['a checksum has failed', object(MiB, A, sum('crc32')), to('disk'), 'hash crc32 during, expect crc32', true],
];

it.each(rows(WHOLE))('plans one write: %s', (_, [source, dest, expected, isSuspect = false]) => {
  expect(toldWrite(planWhole(source, isSuspect, ...dest))).toBe(expected);
});

const told = { layout: { cut: 5 * MiB } };
const guessed = { layout: { cut: 5 * MiB, rivals: [] } };
const toldUpload = ({ cut, check, by = 'etag', stores, isStamped }) =>
  [
    `${cut / MiB} MiB`,
    check && (check === 'twice' ? check : `${check} by ${by}`),
    stores && `stores ${stores.isComposite ? 'composite ' : ''}${stores.algorithm}`,
    isStamped && 'stamped',
  ]
    .filter(Boolean)
    .join(', ');

// biome-ignore format: a table
const UPLOADS = [
  ['parts that add up to the ETag', object(20 * MiB, `${A}-4`), told, to('unknown'), '5 MiB, parts by etag'],
  ['the same, to a server that stores checksums', object(20 * MiB, `${A}-4`), told, to('checking'), '5 MiB, parts by etag, stores crc32'],
  ['the same, under KMS', object(20 * MiB, `${A}-4`), told, to('kms'), '5 MiB, parts by etag, stores crc32, stamped'],
  ['a guessed cut that can be tried again', object(20 * MiB, `${A}-4`), guessed, to('unknown'), '5 MiB, parts by etag'],
  ['a guessed cut that cannot', object(500 * MiB, `${A}-100`), guessed, to('unknown'), '5 MiB, parts by etag, stamped'],
  ['a cut that was lost', object(20 * MiB, `${A}-4`), { isLayoutLost: true }, to('unknown'), '8 MiB, stamped'],
  ['another part size', object(20 * MiB, `${A}-4`), told, to('unknown', { partSize: 6 * MiB }), '6 MiB, whole by etag, stamped'],
  ['a plain MD5', object(20 * MiB, A), {}, to('unknown'), '8 MiB, whole by etag, stamped'],
  ['no stamp is wanted', object(20 * MiB, A), {}, to('unknown', { stamps: false }), '8 MiB, whole by etag'],
  ['a CRC of the whole', kms(20 * MiB, A, sum('crc64nvme')), {}, to('kms'), '8 MiB, parts by crc64nvme, stores crc64nvme'],
  ['one that all files with their CRC at the end have', kms(20 * MiB, A, sum('crc32', RESIDUE)), {}, to('kms'), '8 MiB, parts by crc32, stores crc32, stamped'],
  ['the same, to a server that ignores it', kms(20 * MiB, A, sum('crc64nvme')), {}, to('ignoring'), '8 MiB, parts by crc64nvme, stamped'],
  ['the same, to a disk, in parts of our own', object(20 * MiB, `${A}-4`, sum('crc32')), told, to('disk'), '8 MiB, parts by crc32'],
  ['a composite SHA', kms(20 * MiB, `${A}-4`, sum('sha256', 'x', { parts: 4 })), told, to('kms'), '5 MiB, parts by sha256, stores composite sha256'],
  ['a SHA of the whole', kms(20 * MiB, A, sum('sha256')), {}, to('disk'), '8 MiB, whole by sha256'],
  ['a checksum of unknown kind beside an ETag', object(20 * MiB, `${A}-4`, sum('crc32', 'x', { isAmbiguous: true })), told, to('disk'), '5 MiB, parts by etag'],
  ['no digest, in a move', kms(20 * MiB, `${A}-4`), told, to('ignoring', WARY), '5 MiB, twice, stamped'],
  ['a file', file(20 * MiB), {}, to('unknown', LOCAL), '8 MiB, stores crc32'],
  ['a file, where only one write stores a checksum', file(20 * MiB), {}, to('unchecking', LOCAL), '8 MiB'],
  ['a file in parts that nobody would guess', file(20 * MiB), {}, to('ignoring', { ...LOCAL, partSize: 9.5 * MiB }), '9.5 MiB, stamped'],
  ['a file too large to hash at each sync', file(40 * MiB), {}, to('checking', LOCAL), '8 MiB, stores crc32, stamped'],
  ['a file, with a SHA', file(20 * MiB), {}, to('checking', { ...LOCAL, algorithm: 'sha1' }), '8 MiB, stores composite sha1'],
];

it.each(rows(UPLOADS))('plans an upload: %s', (_, [source, findings, dest, expected]) => {
  expect(toldUpload(planUpload(source, findings, 'stream', ...dest))).toBe(expected);
});

const crc = { algorithm: 'crc32' };
const accepted = { check: 'parts', by: 'crc32', stores: { ...crc, isAccepted: true } };

// biome-ignore format: a table
const PARTS = [
  ['receipts add up to the ETag', { check: 'parts' }, to('unknown'), ''],
  ['receipts tell nothing', { check: 'parts' }, to('kmsIgnoring'), 'hash etag first'],
  ['a receipt is held against our MD5', {}, to('ignoring'), 'hash etag during'],
  ['a CRC follows the bytes', accepted, to('kms'), 'hash crc32 during, send crc32'],
  ['it goes ahead where trailers are refused', accepted, to('kms', {}, { refusesTrailers: true }), 'hash crc32 first, send crc32'],
  ['it goes ahead after a failure', accepted, to('kms'), 'hash crc32 first, send crc32', true],
  ['it is tried beside an MD5', { stores: crc }, to('unknown'), 'hash crc32+etag first, send crc32'],
  ['it is checked here where it is ignored', { ...accepted, stores: { ...crc, isIgnored: true } }, to('ignoring'), 'hash crc32+etag during'],
  ['it still goes where only another write has ignored one', { stores: crc }, to('ignoring'), 'hash crc32+etag first, send crc32'],
  ['but not where a part was refused for it', { stores: crc }, to('ignoring', {}, { partsRefuseChecksums: true }), 'hash etag during'],
  ['Object Lock wants a digest', { check: 'parts' }, to('unknown', {}, { demandsDigests: true }), 'hash etag first'],
  ['a download hashes for the check alone', accepted, to('disk'), 'hash crc32 during'],
];

it.each(rows(PARTS))('plans a part: %s', (_, [upload, dest, expected, isSuspect = false]) => {
  expect(toldWrite(planPart(upload, isSuspect, ...dest))).toBe(expected);
});

// biome-ignore format: a table
it.each(rows([
  ['an MD5 of up to 16 MiB', object(16 * MiB, A), 'stream', to('unknown'), true],
  ['a larger one', object(17 * MiB, A), 'stream', to('unknown'), false],
  ['the same, on the server', object(17 * MiB, A), 'server', to('unknown'), true],
  ['a multipart ETag', object(9, `${A}-1`), 'stream', to('unknown'), false],
  ['a SHA that parts would lose', kms(900 * MiB, A, sum('sha256')), 'stream', to('kms'), true],
  ['the same, near a time limit', kms(900 * MiB, A, sum('sha256')), 'stream', to('kms', { isHurried: true }), false],
  ['the same, where it would not be stored', kms(900 * MiB, A, sum('sha256')), 'stream', to('ignoring'), false],
  ['a SHA under KMS, where every copy keeps it', kms(900 * MiB, A, sum('sha256')), 'server', to('kms', {}, { copiesKeepChecksums: 'all' }), true],
  ['a CRC', kms(900 * MiB, A, sum('crc32')), 'stream', to('kms'), false],
  ['a CRC that copied parts would lose', object(900 * MiB, `${A}-9`, sum('crc32')), 'server', to('checking', {}, { partCopiesRefuseChecksums: true }), true],
]))('writes with one call or not: %s', (_, [source, way, dest, expected]) => {
  expect(isWrittenWhole(source, way, ...dest)).toBe(expected);
});

it('stamps one write only where no digest of the source is kept', () => {
  const stamps = (source, sums, dest) => isStampedWhole(source, sums, ...dest);
  expect([
    stamps(object(9, A), { etag: A }, to('unknown')),
    stamps(kms(9, A, sum('crc32')), { crc32: 'x' }, to('kms')),
    stamps(file(9), {}, to('kms')),
    stamps(object(0, A), {}, to('kmsIgnoring')),
  ]).not.toContain(true);
  expect([
    stamps(object(9, A), { etag: A }, to('kms')),
    stamps(object(9, A), { etag: A }, to('unknown', {}, { opaqueEtags: undefined })),
    stamps(object(9, A), { etag: 'other' }, to('unknown')),
    stamps(kms(9, A, sum('crc32')), { crc32: 'x' }, to('unknown')),
    stamps(file(9), {}, to('kmsIgnoring')),
  ]).not.toContain(false);
});

const having = (attributes) => object(9, A, { attributes: { headers: {}, metadata: {}, ...attributes } });

// biome-ignore format: a table
it.each(rows([
  ['an ETag is kept', object(9, A), {}, to('unknown'), 'plain'],
  ['the source was only listed', { size: 9, etag: A }, {}, to('kms'), 'plain'],
  ['a checksum is dropped under KMS', kms(9, A, sum('crc32')), {}, to('kms'), 'stamped'],
  ['it is known to be kept', kms(9, A, sum('crc32')), {}, to('kms', {}, { copiesKeepChecksums: 'all' }), 'plain'],
  ['no stamp is wanted', kms(9, A), {}, to('kms', { stamps: false }), 'plain'],
  ['the source has a stamp', having({ metadata: { 'crossbucket-source': 'v1.x' } }), {}, to('unknown'), 'replaced'],
  ['it has the stamp of a later release', having({ metadata: { 'crossbucket-source': 'v2.x' } }), {}, to('unknown'), 'replaced'],
  ['it has a header that may be dropped', having({ headers: { expires: '0' } }), { doubtfulHeaders: ['expires'] }, to('unknown'), 'replaced'],
]))("plans a server's copy when %s", (_, [source, manner, dest, expected]) => {
  const { replaces, isStamped } = planCopy(source, manner, false, ...dest);
  expect([replaces, isStamped]).toEqual([expected !== 'plain', expected === 'stamped']);
});

const inFour = (checksum) => kms(20 * MiB, `${A}-4`, checksum);

// biome-ignore format: a table
it.each(rows([
  ['a checksum of one write', kms(9, A, sum('sha256')), to('kms'), true],
  ['a CRC of the whole', inFour(sum('crc32')), to('kms'), true],
  ['a composite one', inFour(sum('crc32', 'x', { parts: 4 })), to('kms'), true],
  ['not one whose parts are cut anew', inFour(sum('crc32', 'x', { parts: 4 })), to('kms', { partSize: 6 * MiB }), false],
  ['not a SHA that is too large for one write', kms(6000 * MiB, A, sum('sha256')), to('kms'), false],
  ['not one of unknown kind', inFour(sum('crc32', 'x', { isAmbiguous: true })), to('kms'), false],
  ['not one that is replaced anyway', kms(9, A, sum('crc32')), to('kms', { algorithm: 'sha1' }), false],
  ['not one that would be ignored', kms(9, A, sum('crc32')), to('ignoring'), false],
  ['not for none', kms(9, A), to('kms'), false],
]))('streams to keep %s', (_, [source, dest, expected]) => {
  expect(isWorthStreaming(source, told, ...dest)).toBe(expected);
});
