import { beforeAll, describe, expect, it } from 'vitest';
import { createBucket, hasServer, type TestBucket } from '../../support/index.js';
import { call, failureOf, put, tagged, uploadOf } from '../kit.js';
import { proxied } from './proxied.js';

const TAGS = { team: 'data' };
const TAGGING = { operation: ['GetObjectTagging', 'PutObjectTagging'] };
const dropTags = { rewriteRequest: ({ headers }) => delete headers['x-amz-tagging'] };

describe.skipIf(!hasServer)('tags on a server that may drop them', () => {
  let bucket: TestBucket;
  beforeAll(async () => {
    bucket = await createBucket('alice');
  });

  it('fails a completion until the tags are set, and completes only once', async () => {
    const { proxy, storage } = await proxied(bucket);
    const { complete } = await uploadOf(storage.multipart, 'busy', 'x', tagged(TAGS));
    proxy.on({ operation: 'PutObjectTagging', times: 2 }, { error: 'SlowDown' });
    expect(await failureOf(complete())).toMatchObject({ code: 'TagsNotSet', action: 'slow-down' });
    expect(await failureOf(complete())).toMatchObject({ code: 'TagsNotSet' });
    await complete();
    expect(await bucket.tags('busy')).toEqual(TAGS);
    expect(proxy.seen('CompleteMultipartUpload')).toHaveLength(1);
  });

  it('names the right that is missing', async () => {
    const { proxy, storage } = await proxied(bucket);
    proxy.on(TAGGING, { error: 'AccessDenied' });
    const error = await failureOf((await uploadOf(storage.multipart, 'denied', 'x', tagged(TAGS))).complete());
    expect(error).toMatchObject({ code: 'TagsNotSet', action: 'fail' });
    expect(error.cure).toMatch(/s3:PutObjectTagging.*--overwrite always/);
  });

  it.each([false, true])('sets them after a completion whose reply was lost (createOnly: %s)', async (createOnly) => {
    const { proxy, storage } = await proxied(bucket);
    const key = `lost-${createOnly}`;
    const { complete } = await uploadOf(storage.multipart, key, 'x', { ...tagged(TAGS), createOnly });
    proxy.on({ operation: 'CompleteMultipartUpload', nth: 1 }, { loseReply: true });
    proxy.on({ operation: 'CompleteMultipartUpload', nth: 2 }, { error: 'NoSuchUpload' });
    expect(await failureOf(complete())).toMatchObject({ action: 'retry' });
    await complete();
    expect(await bucket.tags(key)).toEqual(TAGS);
  });

  it("leaves alone somebody else's object, though it has the same bytes", async () => {
    const { storage } = await proxied(bucket);
    const { complete } = await uploadOf(storage.multipart, 'theirs', 'x', { ...tagged(TAGS), createOnly: true });
    await bucket.put('theirs', 'x', { partSize: 1 });
    expect(await failureOf(complete())).toMatchObject({ code: 'ObjectExists' });
    expect(await bucket.tags('theirs')).toEqual({});
  });

  it('reads back the tags of the first PUT only, when they stuck', async () => {
    const { proxy, storage } = await proxied(bucket);
    for (const key of ['first', 'second']) await put(storage, key, 'x', tagged(TAGS));
    expect(proxy.seen(TAGGING)).toMatchObject([{ operation: 'GetObjectTagging', key: 'first' }]);
  });

  it('sets the tags that a PUT dropped', async () => {
    const { proxy, storage } = await proxied(bucket);
    proxy.on('PutObject', dropTags);
    for (const key of ['one', 'two']) await put(storage, key, 'x', tagged(TAGS));
    expect([await bucket.tags('one'), await bucket.tags('two')]).toEqual([TAGS, TAGS]);
  });

  it('sets them when a second attempt to create the object meets the first', async () => {
    const { proxy, storage } = await proxied(bucket);
    proxy.on('PutObject', dropTags);
    proxy.on({ operation: 'PutObjectTagging', nth: 1 }, { error: 'InternalError' });
    const create = () => put(storage, 'created', 'x', { ...tagged(TAGS), createOnly: true });
    expect(await failureOf(create())).toMatchObject({ code: 'TagsNotSet', action: 'retry' });
    expect(await failureOf(create())).toMatchObject({ code: 'ObjectExists' });
    expect(await bucket.tags('created')).toEqual(TAGS);
  });

  it.each([
    ['refuses ?tagging', { error: 'NotImplemented' }],
    ['overlooks ?tagging', { rewriteRequest: (sent) => Object.assign(sent, { url: sent.url.split('?')[0] }) }],
  ])('fails with the cure, and harms no object, where the server %s', async (name, fault) => {
    const { proxy, storage } = await proxied(bucket);
    proxy.on('PutObject', dropTags);
    proxy.on(TAGGING, fault);
    const cure = expect.stringMatching(/--no-tags/);
    expect(await failureOf(put(storage, `${name}/1`, 'x', tagged(TAGS)))).toMatchObject({ code: 'TagsNotSet', cure });
    expect(await failureOf(put(storage, `${name}/2`, 'x', tagged(TAGS)))).toMatchObject({ action: 'fail', cure });
    expect(await bucket.contents(`${name}/`)).toEqual({ 1: 'x' });
    expect(await storage.tags(await storage.stat(`${name}/1`, call), call)).toEqual({});
  });
});
