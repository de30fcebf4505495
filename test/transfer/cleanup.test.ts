import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { cleanup } from '../../src/index.js';
import {
  createBucket,
  crossbucket,
  hasServer,
  startCrossbucket,
  startFaultProxy,
  tempFolder,
} from '../support/index.js';
import { byKey, outcomeOf, SHAPES, sharingSource, until } from './kit.js';

const actions = ({ items }) => byKey(items, ({ action }) => action);
const changingReplies = (change) => ({
  rewriteReply: (reply) => Object.assign(reply, { body: Buffer.from(change(String(reply.body))) }),
});

describe.skipIf(!hasServer).concurrent('cleanup', () => {
  const stage = sharingSource({ piped: SHAPES.piped, parts: SHAPES.parts });

  async function withUploads(...keys: string[]) {
    const [bucket, proxy] = await Promise.all([createBucket('alice', { 'p/kept': 'kept' }), startFaultProxy()]);
    await Promise.all(keys.map((key) => bucket.beginUpload(key)));
    return { bucket, proxy, open: async () => (await bucket.openUploads()).map(({ key }) => key) };
  }

  it('aborts the old uploads under a prefix, and leaves young ones, neighbours and objects', async () => {
    const { bucket, proxy, open } = await withUploads('p/old', 'p/young', 'pp/old');
    const aged = (text: string) => text.replace(/(old<\/Key>.*?<Initiated>)\d{4}/g, '$12020');
    proxy.on('ListMultipartUploads', changingReplies(aged));
    const run = (more) => outcomeOf(cleanup(bucket.url('p'), { endpointUrl: proxy.url, ...more }));

    expect(actions(await run({ dryRun: true }))).toEqual({ old: 'deleted', young: 'skipped' });
    expect(await open()).toHaveLength(3);
    const { code, stderr } = await crossbucket(['cleanup', bucket.url('p')], { via: proxy });
    expect([code, stderr, await open()]).toEqual([
      0,
      expect.stringContaining('--older-than 0s'),
      ['p/young', 'pp/old'],
    ]);
    expect(actions(await run({ olderThan: '0s' }))).toEqual({ young: 'deleted' });
    expect([await open(), await bucket.keys()]).toEqual([['pp/old'], ['p/kept']]);
  });

  it('reports an upload that it may not abort, and goes on', async () => {
    const { bucket, proxy } = await withUploads('a', 'b');
    proxy.on({ operation: 'AbortMultipartUpload', key: 'a' }, { error: 'AccessDenied' });
    const outcome = await outcomeOf(cleanup(bucket.url(), { endpointUrl: proxy.url, olderThan: '0s' }));
    expect([outcome.status, actions(outcome)]).toEqual(['failed', { a: 'failed', b: 'deleted' }]);
  });

  it('gives up on a listing whose second page always fails', async () => {
    const { bucket, proxy } = await withUploads('a', 'b');
    const rewriteRequest = (sent) => Object.assign(sent, { url: `${sent.url}&max-uploads=1` });
    proxy.on('ListMultipartUploads', ({ query }) =>
      query['key-marker'] ? { error: 'InternalError' } : { rewriteRequest },
    );
    const outcome = await outcomeOf(cleanup(bucket.url(), { endpointUrl: proxy.url, retries: 1 }));
    expect([outcome.error.code, actions(outcome)]).toEqual(['InternalError', { a: 'skipped' }]);
  });

  it("removes a killed download's temporary files: at once what cannot be resumed, the rest when old", async () => {
    const { source, proxy } = await stage();
    const folder = tempFolder({ '.crossbucket-notes.part': 'not ours' });
    const kinds = () => readdirSync(folder).map((name) => name.replace(/-[0-9a-f]{8}-.*\./, '.'));
    proxy.on('GetObject', { reply: { stallAfter: 1000 } });
    const command = startCrossbucket(['cp', '-r', source.url(), folder], { via: proxy });
    await until(() => kinds().length === 3);
    expect(await cleanup(folder).run()).toMatchObject({ deleted: 0, skipped: 2 });
    await command.kill('SIGKILL');

    expect(await cleanup(folder, { olderThan: '0s', dryRun: true }).run()).toMatchObject({ deleted: 2 });
    await cleanup(folder).run();
    expect(kinds().sort()).toEqual(['.crossbucket-notes.part', '.crossbucket.part']);
    await cleanup(folder, { olderThan: '0s' }).run();
    expect(kinds()).toEqual(['.crossbucket-notes.part']);
  });
});
