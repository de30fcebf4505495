import { expect, it } from 'vitest';
import { judgeRead, planRead } from '../../../src/plan/proof/read.js';
import { A, B, kms, MiB, object, rows, sum } from './kit.js';

const [told, guessed] = [{ cut: 5 * MiB }, { cut: 5 * MiB, rivals: [] }];
const [plain, inParts, opaque] = [object(9, A), object(9 * MiB, `${A}-2`), kms(9, A)];
const [summed, composite] = [kms(9, A, sum('crc32')), kms(9 * MiB, `${A}-2`, sum('sha1', 'x', { parts: 2 }))];
const wary = { isWary: true };
const planOf = (source, layout?, terms = {}, lessons = {}) =>
  planRead(source, layout, { isWary: false, isSourceLocal: false, ...terms }, lessons);

// biome-ignore format: a table
it.each(rows([
  ['an MD5', [plain], ['etag', undefined]],
  ['an MD5 and a cheaper checksum', [object(9, A, sum('crc32'))], ['crc32', undefined]],
  ['a multipart ETag', [inParts, guessed], ['etag', 5 * MiB]],
  ['a multipart ETag of unknown parts', [inParts], undefined],
  ['a multipart ETag and a whole checksum', [{ ...inParts, ...sum('crc32') }, told], ['crc32', undefined]],
  ['an ETag of a kind that has been no MD5', [plain, undefined, {}, { plainMisses: 3 }], undefined],
  ['no digest', [opaque], undefined],
  ['no digest, in a wary run', [opaque, undefined, wary], ['crc32', undefined]],
  ['no digest, on this machine', [opaque, undefined, { ...wary, isSourceLocal: true }], undefined],
]))('plans the read of an object with %s', (_, [given, expected]) => {
  const plan = planOf(...given);
  expect(plan && [plan.algorithm, plan.cut]).toEqual(expected);
});

// biome-ignore format: a table
it.each(rows([
  ['has its MD5', [plain], [A], 'etag', { plainMisses: -1 }],
  ['misses an ETag', [plain], [B], 'again'],
  ['misses it twice alike', [plain], [B, B], 'twice', { plainMisses: 1, losesEtags: true }],
  ['misses it, and the second does not', [plain], [B, A], 'damaged'],
  ['has its checksum', [summed], ['x'], 'crc32'],
  ['misses a checksum', [summed], ['y'], 'damaged'],
  ['misses a composite one of parts that were told', [composite, told], ['y'], 'damaged'],
  ['misses one of parts that were guessed', [composite, guessed], ['y'], 'again'],
  ['misses one of parts that were sampled', [composite, { ...told, isSampled: true }], ['y'], 'again'],
  ['has nothing to match', [opaque, undefined, wary], ['y'], 'again'],
  ['agrees with a second', [opaque, undefined, wary], ['y', 'y'], 'twice'],
  ['differs from a second', [opaque, undefined, wary], ['y', 'z'], 'damaged'],
]))('judges a read that %s', (_, [given, found, next, lesson]) => {
  const judged = judgeRead(planOf(...given), found, {});
  expect([judged.next.algorithm ?? judged.next, judged.lesson]).toEqual([next, lesson]);
});
