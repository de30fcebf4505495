import { symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { copy, move, remove, s3, sync } from '../../../src/index.js';
import { outcomeOf, startFaultProxy, success } from '../../support/index.js';
import { inMemory, onDisk, results, sharedBuckets } from './places.js';

const inBucket = sharedBuckets('alice', 'bob');
const recursive = true;
const OBJECTS = { 'p/a': '1', 'p/z/b': '2' };

async function expectRefused(work, pattern: RegExp) {
  const { summary } = await outcomeOf(work);
  expect(summary).toMatchObject({
    copied: 0,
    deleted: 0,
    error: { code: 'InvalidUsage', message: expect.stringMatching(pattern) },
  });
}

it.each([
  ['memory', () => inMemory(OBJECTS)],
  ['a disk', () => onDisk(OBJECTS)],
  ['a bucket', () => inBucket('alice', OBJECTS)],
])('refuses to move onto or into itself in %s', async (_, create) => {
  const place = await create();
  await expectRefused(move(place.at('p/'), place.at('p'), { recursive }), /same place/);
  await expectRefused(move(place.at('p/a'), place.at('p/')), /same place/);
  await expectRefused(move(place.at('p'), place.at('p/z'), { recursive }), /inside/);
  await expectRefused(sync(place.at('p/z'), place.at('p'), { delete: true }), /would remove it/);
  await expectRefused(copy(place.at('p/a'), place.at('p/a'), { gzip: true }), /same place/);
  await expectRefused(move(place.at('p'), place.at('q'), { recursive, also: place.at('p') }), /same place/);
  expect(await place.contents()).toEqual(OBJECTS);
});

it('sees through a symbolic link to the source folder', async () => {
  const [place, other] = [onDisk(OBJECTS), onDisk()];
  symlinkSync(place.at('p'), other.at('link'));
  await expectRefused(move(place.at('p'), other.at('link'), { recursive }), /same place/);
  await expectRefused(move(place.at('p'), other.at('link/new'), { recursive }), /inside/);
  expect(await place.contents()).toEqual(OBJECTS);
});

it('knows one bucket through another profile or address, and leaves no probe', async () => {
  const [place, proxy] = [await inBucket('alice', OBJECTS), await startFaultProxy()];
  const elsewhere = (name) => s3(place.at(name), { endpointUrl: proxy.url });
  await expectRefused(move(place.at('p'), place.at('p', 'bob'), { recursive }), /same place/);
  await expectRefused(move(place.at('p'), elsewhere('p'), { recursive }), /same place/);
  await expectRefused(move(place.at('p/a'), elsewhere('p/a')), /same place/);
  await expectRefused(move(place.at('p'), elsewhere('p/z'), { recursive }), /inside/);
  await expectRefused(sync(place.at('p/z'), elsewhere('p'), { delete: true }), /would remove it/);
  expect(await place.contents()).toEqual(OBJECTS);
});

it('does not take one bucket for two because an object changed between two looks', async () => {
  const [place, proxy] = [await inBucket('alice', OBJECTS), await startFaultProxy()];
  const rule = proxy.on({ operation: 'HeadObject', nth: 1 }, { before: () => place.put({ 'p/a': 'changed' }) });
  await expectRefused(move(place.at('p'), s3(place.at('p'), { endpointUrl: proxy.url }), { recursive }), /same place/);
  expect([rule.hits, await place.contents()]).toEqual([1, { ...OBJECTS, 'p/a': 'changed' }]);
});

it('refuses when it cannot find out whether two addresses are one bucket', async () => {
  const [place, proxy] = [await inBucket('alice', OBJECTS), await startFaultProxy()];
  proxy.on('PutObject', { error: 'AccessDenied' });
  await expectRefused(move(place.at('p'), s3(place.at('p'), { endpointUrl: proxy.url }), { recursive }), /cannot tell/);
  expect(await place.contents()).toEqual(OBJECTS);
});

it('moves between two buckets of one name on two servers, each under its own keys', async () => {
  const [from, { bucket: real }] = [await inBucket('alice', { a: '1' }), await inBucket('bob')];
  const proxy = await startFaultProxy();
  proxy.on(
    {},
    { rewriteRequest: (sent) => Object.assign(sent, { url: sent.url.replace(from.bucket.name, real.name) }) },
  );
  await success(move(from.at(), s3(from.at('', 'bob'), { endpointUrl: proxy.url }), { recursive }));
  expect(new Set(proxy.requests.map(({ account }) => account))).toEqual(new Set(['bob']));
  expect([await from.contents(), await real.contents(from.prefix)]).toEqual([{}, { a: '1' }]);
});

it('moves into a folder of its own once that is excluded', async () => {
  const place = await inMemory(OBJECTS);
  await success(move(place.at('p'), place.at('p/z'), { recursive, exclude: 'z/*' }));
  expect(await place.contents()).toEqual({ 'p/z/a': '1', 'p/z/b': '2' });
});

it('moves up a level, except for what would land inside the source', async () => {
  const place = await inMemory({ 'p/a': '1', 'p/p/a': '2' });
  expect(results(await outcomeOf(move(place.at('p'), place.at(), { recursive })))).toEqual({
    a: 'moved',
    'p/a': 'Overlap',
  });
  expect(await place.contents()).toEqual({ a: '1', 'p/p/a': '2' });
});

it('ends a prefix at a slash, so that no verb touches its siblings', async () => {
  const siblings = { b: '0', 'b-': '0', 'bb/x': '0' };
  const [place, other] = [await inBucket('alice', { ...siblings, 'b/x': '1' }), await inMemory({ y: '2' })];
  await success(sync(other.at(), place.at('b'), { delete: true }));
  expect(await place.contents()).toEqual({ ...siblings, 'b/y': '2' });
  await success(move(place.at('b'), place.at('bb'), { recursive }));
  await place.put({ 'b/z': '3' });
  await success(remove(place.at('b'), { recursive }));
  expect(await place.contents()).toEqual({ ...siblings, 'bb/y': '2' });
});
