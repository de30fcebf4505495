import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { move, remove, sync } from '../../../src/index.js';
import { crossbucket, outcomeOf, success } from '../../support/index.js';
import { inMemory, onDisk, sharedBuckets } from './places.js';

const inBucket = sharedBuckets('alice');

it('has a row per object with its route and proof, and no cell that a spreadsheet would run', async () => {
  const [from, to] = [await inBucket('alice', { '=1+1': '1', same: '2' }), onDisk({ same: '2', extra: '3' })];
  const report = onDisk().at('r.csv');
  const { code, stdout, stderr } = await crossbucket([
    'sync',
    from.at(),
    to.at(),
    '--delete',
    '--quiet',
    '--report',
    report,
  ]);
  expect([code, stdout, stderr]).toEqual([0, '', '']);
  const rows = parse(readFileSync(report), { columns: true });
  expect(rows.map(({ action, key, route, proof, command }) => [action, key, route, proof, command]).sort()).toEqual([
    ['copied', "'=1+1", 'stream', 'etag', 'sync'],
    ['deleted', 'extra', '', '', 'sync'],
    ['skipped', 'same', '', '', 'sync'],
  ]);
});

it('is neither deleted nor moved when it lies in one of the folders', async () => {
  const [folder, other] = [onDisk({ 'r.csv': 'of the last run' }), await inMemory({ a: '1' })];
  const report = folder.at('r.csv');
  expect((await success(sync(other.at(), folder.at(), { delete: true, report }))).summary.deleted).toBe(0);
  await success(move(folder.at(), other.at(), { recursive: true, report }));
  await success(remove(folder.at(), { recursive: true, report }));
  expect([Object.keys(await folder.contents()), await other.contents()]).toEqual([['r.csv'], { a: '1' }]);
});

it('is refused before any change when it cannot be written', async () => {
  const place = onDisk({ a: '1' });
  const { error } = await outcomeOf(remove(place.at('a'), { report: place.at('no/folder.csv') }));
  expect([error.code, await place.contents()]).toEqual(['InvalidUsage', { a: '1' }]);
});
