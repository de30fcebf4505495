import { utimesSync } from 'node:fs';
import { Readable } from 'node:stream';
import { expect, it } from 'vitest';
import { copy, move } from '../../../src/index.js';
import { crossbucket, MiB, outcomeOf, success } from '../../support/index.js';
import { inMemory, onDisk, results, sharedBuckets, throughProxy } from './places.js';
import { inTerminal } from './terminal.js';

const inBucket = sharedBuckets('alice', 'bob');
const recursive = true;

it.each([
  [undefined, ['absent', 'newer', 'older']],
  ['changed', ['absent', 'newer', 'older']],
  ['always', ['absent', 'newer', 'older', 'same']],
  ['never', ['absent']],
  ['newer', ['absent', 'newer']],
])('with the policy %s, writes %j', async (overwrite, written) => {
  const [from, to] = [onDisk({ absent: '1', newer: '1', older: '1', same: '1' }), await inBucket('bob')];
  await to.put({ newer: '0', older: '0', same: '1' }, { Metadata: { mtime: '2000' } });
  for (const [name, time] of Object.entries({ newer: 3000, older: 1000, same: 2000 }))
    utimesSync(from.at(name), time, time);
  const actions = results(await success(copy(from.at(), to.at(), { recursive, overwrite })));
  expect(
    Object.keys(actions)
      .filter((name) => actions[name] === 'copied')
      .sort(),
  ).toEqual(written);
  const held = (name) => (written.includes(name) ? '1' : '0');
  expect(await to.contents()).toEqual({ absent: '1', newer: held('newer'), older: held('older'), same: '1' });
});

it('asks an async callback about each object that exists, and fails only one for which it throws', async () => {
  const from = await inMemory({ absent: 'new', yes: 'new', no: 'new', throws: 'new' });
  const [to, asked] = [await inMemory({ 'p/yes': 'x', 'p/no': 'x', 'p/throws': 'x' }), []];
  const overwrite = async (source, existing) => {
    asked.push([source.key, source.size, existing.size]);
    if (source.key === 'throws') throw new Error('cannot say');
    return source.key === 'yes';
  };
  expect((await outcomeOf(copy(from.at(), to.at('p'), { recursive, overwrite }))).summary).toMatchObject({
    copied: 2,
    skipped: 1,
    failed: 1,
  });
  expect(asked.sort()).toEqual(['no', 'throws', 'yes'].map((key) => [key, 3, 1]));
  expect(await to.contents()).toEqual({ 'p/absent': 'new', 'p/yes': 'new', 'p/no': 'x', 'p/throws': 'x' });
});

it.each([
  [['y', 'n', 'all'], 4],
  [['yes', 'none'], 1],
])('asks in a terminal, and takes the answers %j for five objects', async (answers, replaced) => {
  const filled = (content) => onDisk(Object.fromEntries([...'abcde'].map((name) => [name, content])));
  const [from, to] = [filled('new'), filled('old')];
  expect(await inTerminal(['cp', '-r', from.at(), to.at(), '--overwrite', 'ask'], answers)).toEqual({
    code: 0,
    questions: answers.length,
  });
  expect(Object.values(await to.contents()).filter((content) => content === 'new')).toHaveLength(replaced);
});

it('refuses to ask without a terminal', async () => {
  const place = onDisk({ a: 'new', b: 'old' });
  const { code, stderr } = await crossbucket(['cp', place.at('a'), place.at('b'), '--overwrite', 'ask']);
  expect([code, stderr, await place.contents()]).toEqual([
    2,
    expect.stringMatching(/terminal/),
    { a: 'new', b: 'old' },
  ]);
});

it.each([
  ['one write', 'bob', undefined, 'PutObject'],
  ['a multipart upload', 'bob', MiB, 'UploadPart'],
  ['a copy inside the server', 'alice', undefined, /^(Copy|Put)Object$/],
])(
  'never clobbers what appears just before %s, and the move keeps its source',
  async (_, owner, partSize, operation) => {
    const [from, to, proxy] = [
      await inBucket('alice', { a: 'ours' }, { partSize }),
      await inBucket(owner),
      await throughProxy(),
    ];
    const race = proxy.on({ operation, nth: 1 }, { before: () => to.put({ a: 'theirs' }) });
    expect(results(await success(move(from.at(), to.at(), { recursive, overwrite: 'never' })))).toEqual({
      a: 'skipped',
    });
    expect([race.hits, await from.contents(), await to.contents()]).toEqual([1, { a: 'ours' }, { a: 'theirs' }]);
    expect(await to.openUploads()).toEqual([]);
  },
);

it('never clobbers a file that appears while a stream is being written', async () => {
  const to = onDisk();
  async function* racing() {
    yield 'ours';
    await to.put({ a: 'theirs' });
  }
  expect(results(await success(copy(Readable.from(racing()), to.at('a'), { overwrite: 'never' })))).toEqual({
    a: 'skipped',
  });
  expect(await to.contents()).toEqual({ a: 'theirs' });
});
