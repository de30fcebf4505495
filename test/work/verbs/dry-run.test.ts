import { Readable } from 'node:stream';
import { expect, it } from 'vitest';
import { cleanup, copy, move, remove, sync } from '../../../src/index.js';
import { success } from '../../support/index.js';
import { onDisk, results, sharedBuckets, throughProxy } from './places.js';

const inBucket = sharedBuckets('alice');
const [SOURCE, DEST] = [
  { 'd/new': '1', same: '2', edited: '3' },
  { same: '2', edited: 'x', 'e/extra': '4' },
];
const recursive = true;
const WORKS = {
  cp: (from, to, options) => copy(from.at(), to.at('fresh'), { recursive, also: to.at('too'), ...options }),
  mv: (from, to, options) => move(from.at(), to.at(), { recursive, ...options }),
  sync: (from, to, options) => sync(from.at(), to.at(), { delete: true, ...options }),
  rm: (from, _to, options) => remove(from.at(), { recursive, ...options }),
  'rm of one': (from, _to, options) => remove(from.at('same'), options),
  'cp of a stream': (_from, to, options) => copy(Readable.from(['1']), to.at('same'), options),
};
const PLACES = { 'on disk': onDisk, 'in a bucket': (objects) => inBucket('alice', objects) };
const CASES = Object.keys(WORKS).flatMap((verb) => Object.keys(PLACES).map((place) => [verb, place]));

it.each(CASES)('%s %s changes nothing, and foretells the real run', async (verb, place) => {
  const [from, to, state, proxy] = [
    await PLACES[place](SOURCE),
    await PLACES[place](DEST),
    onDisk(),
    await throughProxy(),
  ];
  const dry = await success(WORKS[verb](from, to, { dryRun: true, state: state.at() }));
  expect([await from.contents(), await to.contents(), await state.contents()]).toEqual([SOURCE, DEST, {}]);
  expect(proxy.requests.filter(({ method }) => method !== 'GET' && method !== 'HEAD')).toEqual([]);
  expect(Object.values(dry.items).map(({ dryRun }) => dryRun)).toContain(true);
  expect(results(await success(WORKS[verb](from, to, {})))).toEqual(results(dry));
});

it('cleanup leaves the uploads that it names', async () => {
  const place = await inBucket('alice');
  await place.bucket.beginUpload(`${place.prefix}a`);
  expect(results(await success(cleanup(place.at(), { olderThan: '0s', dryRun: true })))).toEqual({ a: 'deleted' });
  expect(await place.openUploads()).toHaveLength(1);
});
