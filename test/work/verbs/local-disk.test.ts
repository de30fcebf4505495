import { execFileSync } from 'node:child_process';
import { readdirSync, symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { copy, move, sync } from '../../../src/index.js';
import { MiB, outcomeOf, seededBytes, success } from '../../support/index.js';
import { inMemory, onDisk, results, sharedBuckets, throughProxy } from './places.js';

const inBucket = sharedBuckets('alice');
const recursive = true;

it.each([{ error: 'AccessDenied' }, { reply: { cutAfter: MiB / 2 } }])(
  'keeps the old file, and leaves no other, when a download meets %j',
  async (fault) => {
    const [from, to, proxy] = [
      await inBucket('alice', { f: seededBytes(2 * MiB) }),
      onDisk({ f: 'old' }),
      await throughProxy(),
    ];
    proxy.on('GetObject', ({ headers }) => (/=[1-9]/.test(headers.range ?? '') ? { error: 'AccessDenied' } : fault));
    expect((await outcomeOf(sync(from.at(), to.at(), { retries: 0 }))).summary.failed).toBe(1);
    expect(await to.contents()).toEqual({ f: 'old' });
  },
);

it('does not upload the temporary file of a download that is under way', async () => {
  const [folder, backup] = [onDisk({ f: 'old' }), await inMemory()];
  async function* slowly() {
    yield seededBytes(3 * MiB);
    await expect.poll(() => readdirSync(folder.at())).toHaveLength(2);
    await sync(folder.at(), backup.at()).run();
  }
  await success(copy(slowly(), folder.at('f'), { memory: '2M' }));
  expect(await backup.contents()).toEqual({ f: 'old' });
});

it.each([false, true])('counts a loop and a dangling link as skipped (following: %s)', async (followSymlinks) => {
  const [from, to] = [onDisk({ 'd/real': '1' }), await inMemory()];
  symlinkSync('../d', from.at('d/loop'));
  symlinkSync('nothing', from.at('bad'));
  expect((await success(sync(from.at(), to.at(), { followSymlinks }))).summary).toMatchObject({
    copied: 1,
    skipped: 2,
  });
  expect(await to.contents()).toEqual({ 'd/real': '1' });
});

it('copies through a link in a move, and deletes nothing through it', async () => {
  const [from, outside, to] = [onDisk({ own: '1' }), onDisk({ 'd/f': '2', g: '3' }), onDisk()];
  symlinkSync(outside.at('d'), from.at('d'));
  symlinkSync(outside.at('g'), from.at('g'));
  const outcome = await success(move(from.at(), to.at(), { recursive, followSymlinks: true }));
  expect(results(outcome)).toEqual({ own: 'moved', 'd/f': 'copied', g: 'copied' });
  expect([await outside.contents(), await to.contents()]).toEqual([
    { 'd/f': '2', g: '3' },
    { own: '1', 'd/f': '2', g: '3' },
  ]);
});

it('jumps ahead in a destination that has many other folders', async () => {
  const others = Object.fromEntries([...'abcdefgh'].map((name) => [`${name}/${name}/f`, '0']));
  const [from, to] = [await inMemory({ 'h/h/new': '1', 'z/new': '2' }), onDisk(others)];
  await success(sync(from.at(), to.at()));
  expect(await to.contents()).toEqual({ ...others, 'h/h/new': '1', 'z/new': '2' });
});

it('never opens a FIFO, and says nothing of one that is excluded', async () => {
  const [from, to] = [onDisk({ file: '1' }), await inMemory()];
  execFileSync('mkfifo', [from.at('fifo')]);
  const excluding = await success(sync(from.at(), to.at(), { exclude: 'fifo' }));
  expect([results(excluding), excluding.messages]).toEqual([{ file: 'copied' }, []]);
  expect(results(await success(move(from.at(), to.at(), { recursive })))).toEqual({ fifo: 'skipped', file: 'moved' });
  expect(results(await outcomeOf(copy(from.at('fifo'), to.at())))).toEqual({ fifo: 'SpecialFile' });
});
