import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { copy } from '../../src/index.js';
import { crossbucket, hasServer, readFolder, startCrossbucket, tempFolder } from '../support/index.js';
import { holdPart, outcomeOf, SHAPES, sharingSource, until } from './kit.js';

describe.skipIf(!hasServer).concurrent('stopping', () => {
  const stage = sharingSource({ parts: SHAPES.parts, 'parts-too': SHAPES.small });

  it('by Ctrl-C waits for no silent server, and says how to go on and how to discard', async () => {
    const { source, dest, proxy } = await stage();
    const held = holdPart(proxy, 2);
    const args = ['cp', source.url('parts'), dest.url(), '--route', 'stream', '--stall-timeout', '1h'];
    const command = startCrossbucket(args, { via: proxy });
    await held.fired;
    const { code, stderr } = await command.kill('SIGINT');
    expect([code, stderr]).toEqual([130, expect.stringMatching(/again/i)]);
    expect(await dest.openUploads()).toHaveLength(1);

    const discard = /crossbucket (cleanup .*)/.exec(stderr)[1].split(' ');
    expect((await crossbucket(discard)).code).toBe(0);
    expect([await dest.keys(), await dest.openUploads()]).toEqual([[], []]);
  });

  it('by a second Ctrl-C does not wait for a completion, as the first would', async () => {
    const { source, dest, proxy } = await stage();
    const held = proxy.on('CompleteMultipartUpload', { hang: true });
    const args = ['cp', source.url('parts'), dest.url(), '--route', 'stream', '--json'];
    const command = startCrossbucket(args, { via: proxy });
    await held.fired;
    command.child.kill('SIGINT');
    await until(() => command.stderr().includes('second Ctrl-C'));
    // One that came at once would be taken for a wrapper's echo of the first.
    await sleep(100);
    expect(await command.kill('SIGINT')).toMatchObject({ code: 130, summary: undefined });
  });

  it.for(['bucket', 'disk'])('by abort() leaves nothing behind on a %s', async (to) => {
    const { source, dest, proxy, options } = await stage();
    const [folder, state] = [tempFolder(), tempFolder()];
    const work = copy(source.url('parts'), to === 'disk' ? folder : dest.url(), { ...options, concurrency: 1, state });
    holdPart(proxy, 2).fired.then(() => work.abort());
    expect(await outcomeOf(work)).toMatchObject({ status: 'aborted', warnings: [] });
    expect([readFolder(folder), readFolder(state), await dest.openUploads()]).toEqual([{}, {}, []]);
  });

  it('by abort() just after suspend() also takes the upload that was kept', async () => {
    const { source, dest, proxy, options } = await stage();
    const work = copy(source.url(), dest.url(), { ...options, recursive: true, concurrency: 8 });
    // The second object's completion holds the suspended run open, after the first has been put aside.
    const completion = proxy.on({ operation: 'CompleteMultipartUpload', key: 'parts-too' }, { hang: true });
    const part = proxy.on({ operation: 'UploadPart', key: 'parts', partNumber: 2 }, { hang: true });
    const outcome = outcomeOf(work);
    await Promise.all([completion.fired, part.fired]);
    void work.suspend();
    await until(() => proxy.inFlight <= 1);
    await work.abort();
    expect([(await outcome).status, await dest.openUploads()]).toEqual(['aborted', []]);
  });

  it('by abort() ends when the server never answers, and names the upload that is left', async () => {
    const { source, dest, proxy, options } = await stage();
    const work = copy(source.url('parts'), dest.url(), { ...options, stallTimeout: '1h' });
    proxy.on('AbortMultipartUpload', { hang: true });
    holdPart(proxy, 2).fired.then(() => work.abort());
    const { warnings } = await outcomeOf(work);
    expect(warnings).toEqual([expect.stringContaining((await dest.openUploads())[0].uploadId)]);
  });

  it('by a refused part tries it no more, aborts the upload and hints at KMS', async () => {
    const { source, dest, proxy, options } = await stage();
    const refusals = proxy.on({ operation: 'UploadPart', partNumber: 2 }, { error: 'AccessDenied' });
    const { items } = await outcomeOf(copy(source.url('parts'), dest.url(), options));
    expect(JSON.stringify(items)).toContain('kms:Decrypt');
    expect([refusals.hits, await dest.openUploads()]).toEqual([1, []]);
  });
});
