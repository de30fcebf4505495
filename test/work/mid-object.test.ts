import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { copy } from '../../src/index.js';
import {
  cleanEnv,
  contentsOf,
  createBucket,
  distFolder,
  hasServer,
  MiB,
  outcomeOf,
  readFolder,
  seededBytes,
  startFaultProxy,
  type TestBucket,
  tempFolder,
  useEnv,
} from '../support/index.js';

const OBJECTS = { whole: seededBytes(3 * MiB), parts: seededBytes(6 * MiB) };

/** Calls `act` from a listener, once the first bytes are on their way. */
function midway(work, act) {
  return new Promise((resolve) => {
    work.on('progress', function listener(progress) {
      if (progress.bytesDone === 0) return;
      work.off('progress', listener);
      resolve({ progress, result: act() });
    });
  });
}

describe.skipIf(!hasServer)('in the middle of an object', () => {
  let bucket: TestBucket;
  let folder: string;
  beforeAll(async () => {
    [bucket, folder] = [await createBucket('alice', OBJECTS), tempFolder(OBJECTS)];
  });

  async function scene(from, to, key, options) {
    const proxy = await startFaultProxy();
    useEnv({ via: proxy });
    const target = to === 'disk' ? tempFolder() : await createBucket('bob');
    const source = from === 'disk' ? join(folder, key) : bucket.url(key);
    const work = copy(source, to === 'disk' ? target : target.url(), { partSize: '5M', ...options });
    const contents = async () => (to === 'disk' ? readFolder(target) : target.contents());
    return { work, proxy, contents, openUploads: async () => (to === 'disk' ? [] : target.openUploads()) };
  }

  test.each([
    ['s3', 's3', 'parts'],
    ['s3', 'disk', 'whole'],
  ])('from %s to %s, a pause holds the %s still until it is resumed', async (from, to, key) => {
    const { work, contents } = await scene(from, to, key, { bwlimit: OBJECTS[key].length * 2 });
    const paused = midway(work, () => work.pause());
    const result = work.run();
    const { progress } = await paused;
    expect(progress.active).toMatchObject([{ key, size: OBJECTS[key].length, route: 'stream' }]);
    await sleep(500);
    // Each stream may still deliver the piece that it had in hand.
    expect(work.progress.bytesDone - progress.bytesDone).toBeLessThan(MiB);
    expect([work.state, work.progress.objectsDone]).toEqual(['paused', 0]);
    work.resume();
    await result;
    expect(await contents()).toEqual(contentsOf({ [key]: OBJECTS[key] }));
  });

  test.each([
    ['s3', 's3', 'whole'],
    ['s3', 's3', 'parts'],
    ['s3', 'disk', 'whole'],
    ['s3', 'disk', 'parts'],
    ['disk', 's3', 'parts'],
    ['disk', 'disk', 'parts'],
  ])('from %s to %s, an abort of the %s leaves no upload, file or socket', async (from, to, key) => {
    const aborter = new AbortController();
    const { work, proxy, contents, openUploads } = await scene(from, to, key, {
      bwlimit: '200K',
      signal: aborter.signal,
    });
    void midway(work, () => (key === 'whole' ? aborter.abort() : work.abort()));
    const { summary } = await outcomeOf(work);
    expect(summary).toMatchObject({ status: 'aborted', copied: 0, failed: 0 });
    expect([await contents(), await openUploads()]).toEqual([{}, []]);
    await expect.poll(proxy.openSockets).toBe(0);
  });

  test('a paused work can be aborted, and abort() resolves once all is tidy', async () => {
    const { work, openUploads } = await scene('s3', 's3', 'parts', { bwlimit: '200K' });
    const paused = midway(work, () => work.pause());
    const outcome = outcomeOf(work);
    await paused;
    expect(await openUploads()).toHaveLength(1);
    expect((await work.abort()).status).toBe('aborted');
    expect(await openUploads()).toEqual([]);
    expect((await outcome).error.name).toBe('AbortError');
  });

  test('after an abort no timer or socket keeps a process alive, and the library has written no state', async () => {
    const [target, state] = [await createBucket('bob'), tempFolder()];
    const script = `
      const [library, source, target] = process.argv.slice(1);
      const { copy } = await import(library);
      const work = copy(source, target, { recursive: true, bwlimit: '200K', partSize: '5M', maxDuration: '1h' });
      work.on('progress', ({ bytesDone }) => bytesDone > 0 && work.abort());
      const { status } = await work.run().catch((error) => error.result);
      console.log(status, process.getActiveResourcesInfo().includes('Timeout'));`;
    const args = ['--input-type=module', '-e', script, join(distFolder, 'index.js'), bucket.url(), target.url()];
    const env = cleanEnv({ env: { XDG_STATE_HOME: state } });
    expect(await promisify(execFile)(process.execPath, args, { env })).toEqual({
      stdout: 'aborted false\n',
      stderr: '',
    });
    expect(readFolder(state)).toEqual({});
  });
});
