import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { copy, MemoryStorage } from '../../src/index.js';
import { KiB, objectsNamed, outcomeOf, readFolder, seededBytes, tempFolder } from '../support/index.js';

const FILES = objectsNamed(['a', 'b', 'c']);

function scene(options = {}, files = FILES) {
  const target = tempFolder();
  const work = copy(tempFolder(files), target, { recursive: true, concurrency: 1, ...options });
  const events = [];
  for (const name of ['started', 'discovered', 'item', 'paused', 'resumed', 'finished']) {
    work.on(name, () => events.push(name));
  }
  return { work, target, events };
}

test('a work goes from pending to done, and tells of each step', async () => {
  const { work, target, events } = scene();
  const states = [work.state];
  const told = {};
  for (const name of ['started', 'finished']) work.on(name, () => states.push(work.state));
  for (const name of ['discovered', 'progress', 'finished'])
    work.on(name, (value) => Object.assign(told, { [name]: value }));

  const summary = await work.run();
  expect(states).toEqual(['pending', 'running', 'done']);
  expect(events.filter((name) => name !== 'discovered')).toEqual(['started', 'item', 'item', 'item', 'finished']);
  expect(summary).toEqual({
    status: 'done',
    copied: 3,
    skipped: 0,
    deleted: 0,
    failed: 0,
    bytes: 3,
    seconds: expect.any(Number),
  });
  expect(told).toMatchObject({
    discovered: { objectsTotal: 3, bytesTotal: 3 },
    progress: { objectsDone: 3, objectsTotal: 3, bytesDone: 3, bytesTotal: 3, discovering: false, active: [] },
    finished: summary,
  });
  expect(readFolder(target)).toEqual(FILES);
});

test('a finished work stays as it is', async () => {
  const { work, events } = scene();
  const summary = await work.run();
  events.length = 0;
  work.pause();
  work.resume();
  expect([await work.abort(), await work.suspend(), await work.run()]).toEqual([summary, summary, summary]);
  expect([work.state, events]).toEqual(['done', []]);
});

test('a bad option rejects run() with a summary, and nothing is written', async () => {
  const { work, target } = scene({ dryrun: true });
  const { error } = await outcomeOf(work);
  expect(error).toMatchObject({ code: 'InvalidUsage', result: { status: 'failed', copied: 0 } });
  expect([work.state, readFolder(target)]).toEqual(['failed', {}]);
});

test.each([
  ['before run()', (work) => work.pause(), {}],
  ['by a listener for started', (work) => work.once('started', () => work.pause()), {}],
  ['by a listener for item', (work) => work.once('item', () => work.pause()), { a: 'a' }],
])('paused %s, it waits for resume()', async (_when, arrange, copiedSoFar) => {
  const { work, target, events } = scene();
  arrange(work);
  const result = work.run();
  await expect.poll(() => events).toContain('paused');
  work.pause();
  await sleep(100);
  expect([work.state, readFolder(target)]).toEqual(['paused', copiedSoFar]);
  work.resume();
  work.resume();
  expect((await result).copied).toBe(3);
  const turns = events.filter((name) => name !== 'item' && name !== 'discovered');
  expect(turns).toEqual(['started', 'paused', 'resumed', 'finished']);
});

test.each([
  ['before run()', (work) => work.abort(), {}],
  ['by a signal before run()', (_work, aborter) => aborter.abort(), {}],
  ['by a listener for started', (work) => work.once('started', () => work.abort()), {}],
  ['by a listener for item', (work) => work.once('item', () => work.abort()), { a: 'a' }],
  ['by a signal in a listener', (work, aborter) => work.once('item', () => aborter.abort()), { a: 'a' }],
  ['while paused', (work) => work.once('paused', () => work.abort()).pause(), {}],
])('aborted %s, it rejects and copies no more', async (_when, arrange, copied) => {
  const aborter = new AbortController();
  const { work, target, events } = scene({ signal: aborter.signal });
  arrange(work, aborter);
  const { error } = await outcomeOf(work);
  expect(error).toMatchObject({ name: 'AbortError', result: { status: 'aborted', failed: 0 } });
  expect([work.state, events.at(-1), readFolder(target)]).toEqual(['aborted', 'finished', copied]);
  expect(getEventListeners(aborter.signal, 'abort')).toEqual([]);
});

test.each(['started', 'item', 'finished'])('what a listener for %s throws comes out of run()', async (name) => {
  const { work } = scene();
  work.on(name, () => {
    throw new Error('oops');
  });
  await expect(work.run()).rejects.toMatchObject({ code: 'ListenerFailed', message: expect.stringContaining('oops') });
});

test('two works in one process do not touch each other', async () => {
  const [one, other] = [scene(), scene()];
  one.work.once('item', () => one.work.abort());
  const outcomes = await Promise.all([outcomeOf(one.work), outcomeOf(other.work)]);
  expect(outcomes.map(({ summary }) => summary.status)).toEqual(['aborted', 'done']);
  expect(one.work.id).not.toBe(other.work.id);
});

test('transfers start while the source is still being listed', async () => {
  const storage = new MemoryStorage();
  await copy(tempFolder(FILES), storage, { recursive: true }).run();
  const listAll = storage.list.bind(storage);
  let isDiscovering: boolean;
  storage.list = async function* (...args) {
    for await (const page of listAll(...args)) {
      yield page.slice(0, 1);
      await firstCopy;
      yield page.slice(1);
    }
  };
  const work = copy(storage, tempFolder(), { recursive: true });
  const firstCopy = new Promise((resolve) => work.once('item', resolve));
  work.once('item', () => {
    isDiscovering = work.progress.discovering;
  });
  expect([(await work.run()).copied, isDiscovering]).toEqual([3, true]);
});

test('progress never goes back, comes at a bounded rate and only with news, and bwlimit sets the pace', async () => {
  const files = Object.fromEntries(Array.from({ length: 100 }, (_, index) => [index, seededBytes(KiB)]));
  const { work } = scene({ bwlimit: '500K', concurrency: undefined }, { ...files, large: seededBytes(300 * KiB) });
  const seen = [];
  work.on('progress', (progress) => seen.push(progress));
  const { seconds } = await work.run();

  expect(seconds).toBeGreaterThan(0.7);
  expect(seen.length).toBeGreaterThan(1);
  expect(seen.length).toBeLessThanOrEqual(seconds * 10 + 2);
  for (const name of ['bytesDone', 'objectsDone', 'bytesTotal']) {
    const values = seen.map((progress) => progress[name]);
    expect(values).toEqual(values.toSorted((a, b) => a - b));
  }
  const news = seen.map(({ bytesPerSecond, etaSeconds, ...counts }) => JSON.stringify(counts));
  expect(new Set(news).size).toBe(news.length);
  expect(seen.at(-1)).toMatchObject({ bytesDone: 400 * KiB, bytesTotal: 400 * KiB, objectsDone: 101 });
});
