import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { crossbucket, hasServer, readFolder, tempFolder } from '../support/index.js';
import { SHAPES, sharingSource } from './kit.js';

const COUNT = 60;
const MANY = Object.fromEntries(Array.from({ length: COUNT }, (_, index) => [`small${index}`, 'x']));
const FULL_DISK = fileURLToPath(new URL('full-disk.cjs', import.meta.url));

describe.skipIf(!hasServer).concurrent('a fault that would meet every object stops the run with one message', () => {
  const stage = sharingSource({ ...MANY, parts: SHAPES.parts });

  it.for([
    { what: 'a wrong secret', says: /Check this side's .*key/, profiles: { bob: { aws_secret_access_key: 'wrong' } } },
    { what: 'an unknown key', says: /profile or keys/, profiles: { bob: { aws_access_key_id: 'unknown' } } },
    { what: 'no such bucket', says: /NoSuchBucket/, to: 's3://bob@test-no-such-bucket/' },
    { what: 'a full disk', says: /no space left/, nodeArgs: ['--require', FULL_DISK] },
  ])('$what', async ({ says, profiles, to, nodeArgs }) => {
    const { source, dest, proxy } = await stage();
    const folder = tempFolder();
    // Nothing is looked up first, so the fault is met by many objects at once.
    const flags = ['-r', '--overwrite', 'always', '--route', 'stream', '--concurrency', '8', '--quiet'];
    const args = ['cp', source.url(), to ?? (nodeArgs ? folder : dest.url()), ...flags, '--state', dest.url('', 'bob')];
    const { code, stderr } = await crossbucket(nodeArgs ? args : args.slice(0, -2), { via: proxy, profiles, nodeArgs });

    expect([code, stderr.split('\n').filter((line) => says.test(line)).length], stderr).toEqual([1, 1]);
    expect(stderr).not.toMatch(/warning/);
    expect(proxy.seen('GetObject').length).toBeLessThan(COUNT / 2);
    expect([readFolder(folder), await dest.keys(), await dest.openUploads()]).toEqual([{}, [], []]);
  });
});
