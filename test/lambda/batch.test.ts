import { describe, expect, it } from 'vitest';
import { createHandler } from '../../src/lambda/index.js';
import { comparable, objectsNamed, startFaultProxy } from '../support/index.js';
import { batchTask, KEYS, listedItem } from './events.js';
import { captureLog, follow, LARGE, ONE_STEP, shortCall, twoBuckets } from './kit.js';

captureLog();

describe('S3 Batch Operations', () => {
  it('answers both schemas, and takes user arguments', async () => {
    const [from, to] = await twoBuckets(objectsNamed(KEYS));
    const handle = createHandler({ destination: to.url('1.0/'), options: { sourceProfile: 'alice', route: 'stream' } });
    const userArguments = { destination: to.url('2.0/'), contentType: 'text/x-new', noTags: 'True' };
    for (const [schema, more] of [
      ['1.0', {}],
      ['2.0', { userArguments }],
    ] as const) {
      for (const key of KEYS) {
        expect(await handle(batchTask(schema, from, key, more))).toEqual({
          invocationSchemaVersion: schema,
          invocationId: 'invocation',
          treatMissingKeysAs: 'PermanentFailure',
          results: [{ taskId: 'task', resultCode: 'Succeeded', resultString: 'copied' }],
        });
      }
      expect(await to.contents(`${schema}/`)).toEqual(objectsNamed(KEYS));
    }
    expect((await to.head('2.0/a b')).ContentType).toBe('text/x-new');
  });

  it('copies the version that a task names', async () => {
    const [from, to] = await twoBuckets();
    await from.enableVersioning();
    const { VersionId } = await from.put('key', 'old');
    await from.put('key', 'new');
    await createHandler({ source: from.url(), destination: to.url() })(
      batchTask('1.0', from, 'key', { s3VersionId: VersionId }),
    );
    expect(await to.contents()).toEqual({ key: 'old' });
  });

  it('tells the failures that will pass from those that will not', async () => {
    const proxy = await startFaultProxy();
    const [from, to] = await twoBuckets(objectsNamed(['in/busy', 'in/denied', 'outside']));
    proxy.on({ operation: 'PutObject', key: 'busy' }, { error: 'SlowDown' });
    proxy.on({ operation: 'PutObject', key: 'denied' }, { error: 'AccessDenied' });
    const options = { endpointUrl: proxy.url, route: 'stream', retries: 0 } as const;
    const handle = createHandler({ source: from.url('in/'), destination: to.url(), options });
    const event = batchTask('2.0', from, '');
    event.tasks = ['in/busy', 'in/denied', 'in/none', 'outside', 'in/100%'].map((s3Key) => ({
      ...event.tasks[0],
      s3Key,
    }));
    const { results } = await handle(event);
    expect(results.map(({ resultCode, resultString }) => `${resultCode} ${resultString.split(':')[0]}`)).toEqual([
      'TemporaryFailure SlowDown (dest)',
      'PermanentFailure AccessDenied (dest)',
      'PermanentFailure NoSuchKey (source)',
      'PermanentFailure InvalidKey (source)',
      'PermanentFailure InvalidUsage',
    ]);
    expect(await to.keys()).toEqual([]);
  });

  it('finishes a large object over several tries, by its state', async () => {
    const [from, to] = await twoBuckets({ large: LARGE });
    const defaults = { source: from.url(), destination: to.url(), options: { ...ONE_STEP, state: to.url('state/') } };
    for (const resultCode of ['TemporaryFailure', 'TemporaryFailure', 'TemporaryFailure', 'Succeeded']) {
      const { results } = await createHandler(defaults)(batchTask('1.0', from, 'large'), shortCall());
      expect(results).toMatchObject([{ resultCode }]);
    }
    expect(await to.contents()).toEqual({ large: comparable(LARGE) });
    expect(await to.openUploads()).toEqual([]);
  });
});

describe('Distributed Map items', () => {
  it('takes listed keys as they are, alone or in a batch', async () => {
    const [from, to] = await twoBuckets(objectsNamed(KEYS));
    const handle = createHandler({ source: from.url(), destination: to.url('alone/'), options: { route: 'stream' } });
    for (const key of KEYS) expect(await handle(listedItem(key))).toMatchObject({ status: 'done', copied: 1 });
    const batch = { BatchInput: { destination: to.url('batch/') }, Items: KEYS.map(listedItem) };
    expect(await handle(batch)).toMatchObject({ status: 'done', copied: KEYS.length });
    for (const folder of ['alone/', 'batch/']) expect(await to.contents(folder)).toEqual(objectsNamed(KEYS));
  });

  it('hands on what is left of a batch, and throws for a failed item once the others are done', async () => {
    const [from, to] = await twoBuckets({ small: 'small', large: LARGE });
    const BatchInput = { source: from.url(), destination: to.url(), options: ONE_STEP };
    const results = [];
    const batch = { BatchInput, Items: ['none', 'small', 'large'].map(listedItem) };
    const calls = follow((event) => createHandler()(event, shortCall()), batch, results);
    await expect(calls).rejects.toMatchObject({
      name: 'NoSuchKey',
      result: { status: 'failed', copied: 1, failed: 1 },
    });
    expect(results.map(({ next }) => next.Items.map(({ Key }) => Key))).toEqual(Array(3).fill(['large', 'none']));
    expect(await to.contents()).toEqual({ small: 'small', large: comparable(LARGE) });
    expect(await to.openUploads()).toEqual([]);
  });
});
