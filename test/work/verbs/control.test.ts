import { expect, it } from 'vitest';
import { move, remove, sync, verify } from '../../../src/index.js';
import { objectsNamed, outcomeOf, success } from '../../support/index.js';
import { inMemory, sharedBuckets, throughProxy } from './places.js';

const inBucket = sharedBuckets('alice');
const COUNT = 1100;
const OBJECTS = objectsNamed(Array.from({ length: COUNT }, (_, index) => `${index}`));
const options = { recursive: true, concurrency: 1 };
const WORKS = {
  mv: (from, to) => move(from, to, options),
  sync: (from, to) => sync(from, to, { ...options, delete: true }),
  rm: (from) => remove(from, options),
  verify: (from) => verify(from, from, options),
};

it.each(Object.keys(WORKS))('%s shows its progress, and can be paused and aborted', async (verb) => {
  const work = WORKS[verb]((await inMemory(OBJECTS)).at(), (await inMemory()).at());
  work.once('item', () => work.pause());
  const outcome = outcomeOf(work);
  await expect.poll(() => work.state).toBe('paused');
  await work.abort();
  const { summary, items } = await outcome;
  expect(summary.status).toBe('aborted');
  expect(Object.keys(items).length).toBeLessThan(COUNT);
  expect(work.progress.objectsDone).toBe(Object.keys(items).length);
});

it('loses nothing when a move is aborted', async () => {
  const [from, to] = [await inMemory(OBJECTS), await inMemory()];
  const work = move(from.at(), to.at(), { recursive: true });
  work.once('item', () => work.abort());
  expect((await outcomeOf(work)).summary.status).toBe('aborted');
  expect({ ...(await from.contents()), ...(await to.contents()) }).toEqual(OBJECTS);
});

it("gives up a destination's listing that it turns out not to need", async () => {
  const [from, to, proxy] = [await inMemory(), await inBucket('alice'), await throughProxy()];
  const listing = proxy.on('ListObjectsV2', { hang: true });
  from.storage.list = async function* () {
    await listing.fired;
    yield [];
  };
  await success(sync(from.at(), to.at()));
  await expect.poll(() => proxy.inFlight).toBe(0);
  expect(listing.hits).toBe(1);
});
