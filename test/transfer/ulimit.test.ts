import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { cleanEnv, commandLine, contentsOf, createBucket, readFolder, tempFolder } from '../support/index.js';

const FILES = Object.fromEntries(Array.from({ length: 200 }, (_, index) => [`${index}.txt`, `file ${index}`]));
const copyUnder = (limit, from, to) =>
  promisify(execFile)('sh', ['-c', `ulimit ${limit} && exec "$@"`, 'sh', ...commandLine(['cp', '-r', from, to])], {
    env: { ...cleanEnv(), NODE_DEBUG: 'worker' },
  });

describe.skipIf(process.platform !== 'linux')('a copy', () => {
  it('keeps within a low limit on open files', async () => {
    const [bucket, folder] = [await createBucket('alice', FILES), tempFolder()];
    const { stderr } = await copyUnder('-n 64', bucket.url(), `${folder}/`);
    expect(stderr).toMatch(/^Done: 200 copied[^\n]*\n$/);
    expect(readFolder(folder)).toEqual(contentsOf(FILES));
  });

  it.for([
    [4_000_000, false],
    [100_000_000, true],
  ])('with an address space of %i KiB starts a thread: %s', async ([limit, startsThread]) => {
    const folder = tempFolder();
    const { stderr } = await copyUnder(`-v ${limit}`, `${tempFolder(FILES)}/`, `${folder}/`);
    expect(stderr.includes('WORKER')).toBe(startsThread);
    expect(readFolder(folder)).toEqual(contentsOf(FILES));
  });
});
