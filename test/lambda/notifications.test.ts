import { describe, expect, it } from 'vitest';
import { createHandler, handler } from '../../src/lambda/index.js';
import { comparable, createBucket, md5, objectsNamed, startFaultProxy, useEnv } from '../support/index.js';
import { envelope, eventBridge, formEncoded, KEYS, notification, sns, sqs } from './events.js';
import { captureLog, LARGE, lasting, ONE_STEP, shortCall, twoBuckets } from './kit.js';

const log = captureLog();
const failing = (...ids: string[]) => ({ batchItemFailures: ids.map((itemIdentifier) => ({ itemIdentifier })) });

async function mirror(objects, options = {}) {
  const [from, to] = await twoBuckets(objects);
  const handle = createHandler({ source: from.url(), destination: to.url(), options: { route: 'stream', ...options } });
  return { from, to, handle };
}

describe('notifications', () => {
  it('copies the very key that each shape of event names', async () => {
    const [from, to] = await twoBuckets(objectsNamed(KEYS));
    const shapes = {
      plain: (key) => notification(from, [key]),
      sns: (key) => sns(notification(from, [key])),
      sqs: (key) => sqs([notification(from, [key])]),
      'sns-in-sqs': (key) => sqs([envelope(notification(from, [key]))]),
      eventbridge: (key) => eventBridge(from, key, md5(key)),
      'eventbridge-encoded-in-sqs': (key) => sqs([eventBridge(from, formEncoded(key), md5(key))]),
    };
    const expected = {};
    for (const [shape, eventFor] of Object.entries(shapes)) {
      const copyOne = async (key, index) => {
        const folder = `${shape}/${index}/`;
        const defaults = { destination: to.url(folder), options: { sourceProfile: 'alice', route: 'stream' } };
        const result = await createHandler(defaults)(eventFor(key), shortCall());
        expect(result).toMatchObject(shape.endsWith('sqs') ? failing() : { status: 'done', copied: 1 });
        expected[folder + key] = key;
      };
      await Promise.all(KEYS.map(copyOne));
    }
    expect(await to.contents()).toEqual(expected);
  });

  it('takes its defaults from the environment, and keeps to the source prefix and the filters', async () => {
    const keys = ['in/a', 'in/dir/', 'in/tmp/b', 'other/c'];
    const [from, to] = await twoBuckets({ ...objectsNamed(keys), 'in/dir/': '', 'in/dir/unnamed': 'x' });
    const env = {
      CROSSBUCKET_STATE: to.url('state'),
      CROSSBUCKET_SOURCE: from.url('in'),
      CROSSBUCKET_DESTINATION: to.url('out'),
    };
    useEnv({ env: { ...env, CROSSBUCKET_COMMAND: 'Move', CROSSBUCKET_OPTIONS: '{"exclude":"tmp/*"}' } });
    expect(await handler(notification(from, keys))).toMatchObject({ status: 'done', moved: 2, skipped: 2 });
    expect(await to.contents()).toEqual({ 'out/a': 'in/a', 'out/dir/': '' });
    expect(await from.keys()).toEqual(['in/dir/unnamed', 'in/tmp/b', 'other/c']);
  });

  it('does no harm with an event that is repeated, late, about a deletion, or a test', async () => {
    const { from, to, handle } = await mirror({ key: 'old', gone: 'kept' });
    const first = notification(from, ['key', 'key', 'gone']);
    expect(await handle(first)).toMatchObject({ copied: 2 });
    expect(await handle(first)).toMatchObject({ copied: 0, skipped: 2 });
    await from.put('key', 'new');
    await from.delete('gone');
    expect(await handle(first)).toMatchObject({ status: 'done', copied: 1, skipped: 1 });
    for (const event of [notification(from, ['key', 'gone'], 'ObjectRemoved:Delete'), { Event: 's3:TestEvent' }])
      expect(await handle(event)).toMatchObject({ status: 'done', copied: 0, deleted: 0 });
    expect(await to.contents()).toEqual({ key: 'new', gone: 'kept' });
  });

  it('ends with the newer version when the call for the older one lands last', async () => {
    const proxy = await startFaultProxy();
    const { from, to, handle } = await mirror({ key: 'old' }, { endpointUrl: proxy.url });
    const overtake = async () => {
      await from.put('key', 'new');
      expect(await handle(notification(from, ['key']))).toMatchObject({ copied: 1 });
    };
    const rule = proxy.on({ operation: 'PutObject', nth: 1 }, { before: overtake });
    await handle(notification(from, ['key']));
    expect(rule.hits).toBe(1);
    expect(await to.contents()).toEqual({ key: 'new' });
  });

  it('lets one call at a time move a key, and none without a lock', async () => {
    const proxy = await startFaultProxy();
    const [from, to] = await twoBuckets({ key: 'old' });
    const options = { endpointUrl: proxy.url, route: 'stream' } as const;
    const move = (state?: string) =>
      createHandler({ command: 'move', source: from.url(), destination: to.url(), options: { ...options, state } })(
        notification(from, ['key']),
      );
    await expect(move()).rejects.toThrow('needs a lock');
    const overtake = async () => {
      await from.put('key', 'new');
      await expect(move(to.url('state/'))).rejects.toMatchObject({ name: 'AlreadyRunning' });
    };
    proxy.on({ operation: 'PutObject', key: 'key', nth: 1 }, { before: overtake });
    await expect(move(to.url('state/'))).rejects.toThrow();
    await move(to.url('state/'));
    expect([await from.keys(), await to.contents()]).toEqual([[], { key: 'new' }]);
  });

  it('refuses to write where it would trigger itself, and no more than that', async () => {
    const [bucket, other] = [await createBucket('alice', { 'in/a': 'a' }), await createBucket('alice')];
    const handle = (defaults) =>
      createHandler({ ...defaults, options: { profile: 'alice', ...defaults.options } })(
        notification(bucket, ['in/a']),
      );
    const loops = [
      { destination: bucket.url('out/') },
      { destination: bucket.url() },
      { source: bucket.url('in/'), destination: bucket.url('in/copy/') },
      { destination: other.url(), options: { also: bucket.url('out/') } },
      { destination: other.url(), options: { state: bucket.url('state/') } },
    ];
    for (const defaults of loops) await expect(handle(defaults)).rejects.toMatchObject({ name: 'SelfTrigger' });
    expect([await bucket.keys(), await other.keys()]).toEqual([['in/a'], []]);
    await handle({ source: bucket.url('in/'), destination: bucket.url('out/') });
    await handle({ destination: bucket.url('copy/'), options: { exclude: 'copy/*' } });
    expect(await bucket.keys()).toEqual(['copy/in/a', 'in/a', 'out/a']);
  });

  it('throws for a bucket that is missing or not the source, and without a destination', async () => {
    const { from, to, handle } = await mirror({});
    const anyBucket = createHandler({ destination: to.url(), options: { sourceProfile: 'alice' } });
    await expect(anyBucket(notification({ name: 'no-such-bucket' }, ['a']))).rejects.toMatchObject({
      name: 'NoSuchBucket',
    });
    await expect(handle(notification(to, ['a']))).rejects.toThrow(`about the bucket ${to.name}`);
    await expect(createHandler()(notification(from, ['a']))).rejects.toThrow('CROSSBUCKET_DESTINATION');
  });

  it('leaves no open upload when time runs out and there is no state', async () => {
    const proxy = await startFaultProxy();
    const { from, to, handle } = await mirror({ large: LARGE }, { endpointUrl: proxy.url });
    const rule = proxy.on('UploadPart', { hang: true });
    // On a busy machine a call may end before it has begun the upload.
    for (let milliseconds = 1000; rule.hits === 0; milliseconds *= 2) {
      const error = await handle(notification(from, ['large']), lasting(milliseconds)).catch((thrown) => thrown);
      if (rule.hits > 0) expect(error).toMatchObject({ name: 'NeedsState', message: expect.stringContaining('STATE') });
    }
    await expect.poll(() => to.openUploads()).toEqual([]);
  });
});

describe('a batch from SQS', () => {
  it('names only the messages that failed or, in a FIFO queue, all from the first', async () => {
    const proxy = await startFaultProxy();
    const { from, to, handle } = await mirror(objectsNamed(['a', 'denied', 'b', 'c']), { endpointUrl: proxy.url });
    proxy.on({ operation: 'PutObject', key: 'denied' }, { error: 'AccessDenied' });
    const [a, denied, b] = ['a', 'denied', 'b'].map((key) => notification(from, [key]));
    expect(await handle(sqs([a, denied, b], 'queue.fifo'))).toEqual(failing('m1', 'm2'));
    expect(await to.keys()).toEqual(['a']);
    const job = { command: 'copy', source: from.url('c'), destination: to.url('job/') };
    expect(await handle(sqs([denied, 'not JSON', b, { Event: 's3:TestEvent' }, job]))).toEqual(failing('m0', 'm1'));
    expect(await to.keys()).toEqual(['a', 'b', 'job/c']);
    expect(log).toContainEqual({
      event: 'unfinished',
      messageId: 'm0',
      error: expect.objectContaining({ code: 'AccessDenied', side: 'dest' }),
    });
  });

  it('finishes a large object over several deliveries, by its state', async () => {
    const proxy = await startFaultProxy();
    const [from, to] = await twoBuckets({ large: LARGE });
    const options = { ...ONE_STEP, endpointUrl: proxy.url, state: to.url('state/') };
    const deliver = () =>
      createHandler({ source: from.url(), destination: to.url(), options })(
        sqs([notification(from, ['large'])]),
        shortCall(),
      );
    for (const parts of [1, 2, 3]) {
      expect(await deliver()).toEqual(failing('m0'));
      expect(proxy.seen('UploadPart')).toHaveLength(parts);
    }
    expect(await deliver()).toEqual(failing());
    expect(await to.contents()).toEqual({ large: comparable(LARGE) });
    expect(await to.openUploads()).toEqual([]);
  });

  it('leaves no upload or journal of an object that is deleted between two deliveries', async () => {
    const [from, to] = await twoBuckets({ large: LARGE });
    const options = { ...ONE_STEP, state: to.url('state/') };
    const handle = createHandler({ source: from.url(), destination: to.url(), options });
    const event = sqs([notification(from, ['large'])]);
    expect(await handle(event, shortCall())).toEqual(failing('m0'));
    expect(await to.openUploads()).toHaveLength(1);
    await from.delete('large');
    expect(await handle(event, shortCall())).toEqual(failing());
    expect([await to.keys(), await to.openUploads()]).toEqual([[], []]);
  });
});
