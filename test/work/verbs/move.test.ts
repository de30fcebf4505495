import { appendFileSync, linkSync, statSync, symlinkSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { copy, move } from '../../../src/index.js';
import { DiskStorage } from '../../../src/storage/disk/disk-storage.js';
import { cleanUpLater, contentsOf, fieldOf, MiB, outcomeOf, seededBytes, success } from '../../support/index.js';
import { inMemory, onDisk, replacing, results, sharedBuckets, throughProxy } from './places.js';

const inBucket = sharedBuckets('alice', 'bob');
const recursive = true;
const TWO_PARTS = seededBytes(5 * MiB + 1);

describe('on disk', () => {
  it('renames, and removes the folders that it has emptied', async () => {
    const [from, to] = [onDisk({ 'a/b/c': '1', 'empty/': '', 'mixed/go': '2', 'mixed/stay': '3' }), onDisk()];
    const inode = statSync(from.at('a/b/c')).ino;
    const { items } = await success(move(from.at(), to.at(), { recursive, exclude: '*stay' }));
    expect(items['a/b/c']).toMatchObject({ action: 'moved', route: 'rename' });
    expect(statSync(to.at('a/b/c')).ino).toBe(inode);
    expect(await from.contents()).toEqual({ 'mixed/stay': '3' });
    expect(await to.contents()).toEqual({ 'a/b/c': '1', 'empty/': '', 'mixed/go': '2' });
  });

  it('keeps the source until the copy has been synced to disk', async () => {
    const [from, to] = [await inMemory({ a: '1' }), onDisk()];
    const flush = vi.spyOn(DiskStorage.prototype, 'flush').mockRejectedValueOnce(new Error('I/O error'));
    cleanUpLater(() => flush.mockRestore());
    expect((await outcomeOf(move(from.at(), to.at(), { recursive }))).summary.failed).toBe(1);
    expect(await from.contents()).toEqual({ a: '1' });
    // The copy is there already, and is synced all the same.
    await success(move(from.at(), to.at(), { recursive }));
    expect(flush).toHaveBeenCalledTimes(2);
    expect([await from.contents(), await to.contents()]).toEqual([{}, { a: '1' }]);
  });

  it('does not move a file onto itself through a link that lies before --start-after', async () => {
    const [from, to] = [onDisk({ 'd/f': '1' }), onDisk()];
    symlinkSync(from.at('d'), to.at('d'));
    expect(results(await outcomeOf(move(from.at(), to.at(), { recursive, startAfter: 'd/a' })))).toEqual({
      'd/f': 'Overlap',
    });
    expect(await from.contents()).toEqual({ 'd/f': '1' });
  });

  it('does not take a link to the source for a copy of it', async () => {
    const [from, to] = [onDisk({ 'd/f': '1', hard: '2' }), onDisk()];
    symlinkSync(from.at('d'), to.at('d'));
    linkSync(from.at('hard'), to.at('hard'));
    const outcome = await outcomeOf(move(from.at(), to.at(), { recursive, route: 'stream' }));
    expect(results(outcome)).toEqual({ 'd/f': 'Overlap', hard: 'Overlap' });
    expect(await from.contents()).toEqual({ 'd/f': '1', hard: '2' });
  });
});

describe('the source stays', () => {
  it.each([
    ['an error', '<Error><Code>InternalError</Code></Error>'],
    ['nothing', ''],
    ['half a result', '<CompleteMultipartUploadResult><ETag>"a'],
  ])('when a completion is answered with 200 and %s', async (_, body) => {
    const [from, to, proxy] = [onDisk({ a: TWO_PARTS }), await inBucket('bob'), await throughProxy()];
    const rule = proxy.on('CompleteMultipartUpload', { answer: { status: 200, body } });
    const { summary } = await outcomeOf(move(from.at('a'), to.at(), { partSize: '5M', retries: 1 }));
    expect([summary.status, rule.hits]).toEqual(['failed', 2]);
    expect([await from.contents(), await to.contents()]).toEqual([contentsOf({ a: TWO_PARTS }), {}]);
  });

  it.each([{ cutAfter: 50 }, { endAfter: 50 }])(
    'when its body ends early (%j), unless the rest can be had',
    async (reply) => {
      const objects = { a: 'x'.repeat(100) };
      const [from, to, proxy] = [await inBucket('alice', objects), onDisk(), await throughProxy()];
      const rule = proxy.on('GetObject', (request) => (request.headers.range ? { error: 'InternalError' } : { reply }));
      expect((await outcomeOf(move(from.at('a'), to.at(), { retries: 0 }))).summary.status).toBe('failed');
      expect([await from.contents(), await to.contents()]).toEqual([objects, {}]);
      rule.remove();
      proxy.on({ operation: 'GetObject', nth: 1 }, { reply });
      await success(move(from.at('a'), to.at()));
      expect([await from.contents(), await to.contents()]).toEqual([{}, objects]);
    },
  );

  it('when it is replaced just before the delete, though the server ignores If-Match', async () => {
    const [from, to, proxy] = [await inBucket('alice', { a: 'old' }), await inBucket('bob'), await throughProxy()];
    proxy.on('PutObject', { after: () => from.put({ a: 'new' }) });
    const { items } = await outcomeOf(move(from.at('a'), to.at()));
    expect(items.a.error).toMatchObject({
      code: 'ObjectChanged',
      message: expect.stringMatching(/^copied, source not removed/),
    });
    expect([await from.contents(), await to.contents()]).toEqual([{ a: 'new' }, { a: 'old' }]);
  });

  it('when a file grows after it was sent', async () => {
    const [from, to, proxy] = [onDisk({ log: 'one' }), await inBucket('bob'), await throughProxy()];
    proxy.on('PutObject', { after: () => appendFileSync(from.at('log'), ' two') });
    expect(results(await outcomeOf(move(from.at('log'), to.at())))).toEqual({ log: 'ObjectChanged' });
    expect(await from.contents()).toEqual({ log: 'one two' });
  });

  it('when it may not be deleted, and the move says so', async () => {
    const [from, to, proxy] = [await inBucket('alice', { a: '1', b: '2' }), onDisk(), await throughProxy()];
    proxy.on({ operation: 'DeleteObject', key: /b$/ }, { error: 'AccessDenied' });
    const outcome = await outcomeOf(move(from.at(), to.at(), { recursive }));
    expect(results(outcome)).toEqual({ a: 'moved', b: 'AccessDenied' });
    expect(outcome.items.b.error).toMatchObject({
      side: 'source',
      message: expect.stringMatching(/^copied, source not removed/),
    });
    expect([await from.contents(), await to.contents()]).toEqual([{ b: '2' }, { a: '1', b: '2' }]);
  });

  it.each(['never', 'newer', () => false])(
    'when overwrite (%s) keeps another object in its place',
    async (overwrite) => {
      const [from, to] = [await inMemory({ a: '1' }), await inMemory({ a: '2' })];
      expect(results(await success(move(from.at(), to.at(), { recursive, overwrite })))).toEqual({ a: 'skipped' });
      expect([await from.contents(), await to.contents()]).toEqual([{ a: '1' }, { a: '2' }]);
    },
  );

  it('when nothing confirms the copy, and reading it back shows other bytes', async () => {
    const [from, to] = [await inMemory({ a: 'good' }), await inMemory()];
    const write = to.storage.write.bind(to.storage);
    Object.assign(to.storage, {
      traits: {},
      write: (key, _body, options) =>
        write(key, { length: 4, chunks: [Buffer.from('evil')] }, options).then(() => ({})),
    });
    expect(results(await outcomeOf(move(from.at(), to.at(), { recursive })))).toEqual({ a: 'Unconfirmed' });
    expect(await from.contents()).toEqual({ a: 'good' });
  });

  it('when it is archived, while all that is readable moves', async () => {
    const objects = { glacier: '1', deep: '2', restored: '3', instant: '4' };
    const classes = { glacier: 'GLACIER', deep: 'DEEP_ARCHIVE', restored: 'GLACIER', instant: 'GLACIER_IR' };
    const [from, to, proxy] = [await inBucket('alice', objects), onDisk(), await throughProxy()];
    const listed = proxy.on(
      'ListObjectsV2',
      replacing(/(\w+)(<\/Key>.*?<StorageClass>)\w+/g, (_, name, rest) => name + rest + classes[name]),
    );
    const refusals = proxy.on({ operation: 'GetObject', key: /(glacier|deep)$/ }, { error: 'InvalidObjectState' });
    const { summary } = await outcomeOf(move(from.at(), to.at(), { recursive }));
    expect(listed.hits).toBeGreaterThan(0);
    expect([summary.moved, refusals.hits]).toEqual([2, 2]);
    expect(await from.contents()).toEqual({ glacier: '1', deep: '2' });
    expect(await to.contents()).toEqual({ restored: '3', instant: '4' });
  });
});

describe('an object that is there already', () => {
  it('is not sent again when its ETag proves it', async () => {
    const [from, to] = [await inBucket('alice', { a: '1' }), await inBucket('bob', { a: '1' })];
    const proxy = await throughProxy();
    expect(results(await success(move(from.at(), to.at(), { recursive })))).toEqual({ a: 'moved' });
    expect(proxy.seen({ operation: /PutObject|CopyObject/ })).toEqual([]);
    expect([await from.contents(), await to.contents()]).toEqual([{}, { a: '1' }]);
  });

  it('is replaced when only its size speaks for it', async () => {
    const [from, to] = [await inMemory({ a: '1' }), await inMemory({ a: '2' })];
    await success(move(from.at(), to.at(), { recursive, sizeOnly: true }));
    expect([await from.contents(), await to.contents()]).toEqual([{}, { a: '1' }]);
  });

  it("is replaced when it lacks the source's metadata or tags", async () => {
    const [from, to] = [await inBucket('alice'), await inBucket('bob', { meta: '1', tagged: '2' })];
    await from.put({ meta: '1' }, { Metadata: { owner: 'me' } });
    await from.put({ tagged: '2' }, { tags: { k: 'v' } });
    await success(move(from.at(), to.at(), { recursive }));
    expect([(await to.head('meta')).Metadata, await to.tags('tagged')]).toEqual([{ owner: 'me' }, { k: 'v' }]);
  });
});

it('never splices two versions of a source that is replaced between its parts', async () => {
  const newer = seededBytes(TWO_PARTS.length, 'newer');
  const [from, to] = [await inBucket('alice', { a: TWO_PARTS }), onDisk()];
  const proxy = await throughProxy();
  const rule = proxy.on({ operation: 'GetObject', nth: 2 }, { before: () => from.put({ a: newer }) });
  await success(copy(from.at('a'), to.at(), { partSize: '5M', concurrency: 1 }));
  expect([rule.hits, await to.contents()]).toEqual([1, contentsOf({ a: newer })]);
});

it('takes the target of several objects for a prefix, slash or not', async () => {
  const [from, to] = [onDisk({ '1.tar': '1', '2.tar': '2', other: '3' }), await inBucket('bob')];
  const { items } = await success(move(from.at(), to.at('dir'), { recursive, include: '*.tar' }));
  expect(fieldOf(items, 'proof')).toEqual({ '1.tar': 'checksum', '2.tar': 'checksum' });
  expect([await from.contents(), await to.contents()]).toEqual([
    { other: '3' },
    { 'dir/1.tar': '1', 'dir/2.tar': '2' },
  ]);
});
