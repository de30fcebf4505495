import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import * as sdk from '@aws-sdk/client-s3';
import { describe, expect, it } from 'vitest';
import { copy, move, s3, sync } from '../../../src/index.js';
import {
  createBucket,
  crossbucket,
  fieldOf,
  hasServer,
  MiB,
  outcomeOf,
  sdkClient,
  startCrossbucket,
  startFaultProxy,
  success,
  tempFolder,
} from '../../support/index.js';
import { grantsOf, LOCKED, lock, lockingBucket, lockOf, PUBLIC, UNTIL } from './kit.js';

const preserve = 'acl,object-lock';
const LOCKING = ['PutObjectRetention', 'PutObjectLegalHold'];

/** `a` and `parts` are public and locked, and `plain` is neither. */
async function stage(owner: 'alice' | 'bob' = 'bob', keys = ['a']) {
  const [source, dest, proxy] = await Promise.all([lockingBucket('alice'), lockingBucket(owner), startFaultProxy()]);
  for (const key of keys) {
    await source.put(key, `${key}!`, { partSize: key === 'parts' ? MiB : undefined });
    if (key === 'plain') continue;
    await source.send(sdk.PutObjectAclCommand, { Key: key, ACL: 'public-read' });
    await lock(source, key);
  }
  const stateOf = async (key, version?) => [await grantsOf(dest, key, version), await lockOf(dest, key, version)];
  const options = { preserve, endpointUrl: proxy.url, recursive: true };
  return { source, dest, proxy, options, stateOf, kept: [[`FULL_CONTROL ${owner}`, PUBLIC], LOCKED] };
}

describe.skipIf(!hasServer).concurrent('--preserve acl,object-lock', () => {
  it.for([
    ['stream', 'bob', {}],
    ['stream', 'bob', { gzip: true }],
    ['server', 'alice', {}],
  ] as const)('holds on the route %s to %s with %o', async ([route, owner, more]) => {
    const { source, dest, options, stateOf, kept } = await stage(owner, ['a', 'parts', 'plain']);
    const { items } = await success(copy(source.url(), dest.url(), { ...options, ...more, route }));
    expect(await Promise.all(['a', 'parts', 'plain'].map((key) => stateOf(key)))).toEqual([
      kept,
      kept,
      [[`FULL_CONTROL ${owner}`], {}],
    ]);
    expect([items.a.preserved['object-lock'], items.plain.preserved]).toEqual([
      `GOVERNANCE retention until ${UNTIL.toISOString()}, a legal hold`,
      undefined,
    ]);
    expect(await dest.versions()).toHaveLength(3);
  });

  it("holds through a caller's SDK client", async () => {
    const { source, dest, stateOf, kept } = await stage();
    const [from, to] = [source, dest].map(({ name, account }) => s3(`s3://${name}/`, { client: sdkClient(account) }));
    await success(sync(from, to, { preserve: ['acl', 'object-lock'] }));
    expect(await stateOf('a')).toEqual(kept);
  });

  it("keeps other grantees, and gives the owner's grants to the owner of the bucket and of the copy", async () => {
    const [source, dest] = await Promise.all([createBucket('alice'), createBucket('bob')]);
    await source.put('a', 'x', { GrantFullControl: 'id=alice', GrantRead: 'id=carol' });
    await dest.allow('alice', ['s3:*']);
    await success(sync(source.url(), dest.url('', 'alice'), { preserve: 'acl' }));
    expect(await grantsOf(dest, 'a')).toEqual(['FULL_CONTROL alice', 'FULL_CONTROL bob', 'READ carol']);
  });

  it('gives each version its own', async () => {
    const { source, dest, options, stateOf, kept } = await stage();
    await source.put('a', 'second');
    await success(sync(source.url(), dest.url(), { ...options, versions: true }));
    const states = await Promise.all((await dest.versions()).map(({ versionId }) => stateOf('a', versionId)));
    expect(states).toEqual([[['FULL_CONTROL bob'], {}], kept]);
  });

  it('shows in a dry run, which changes nothing', async () => {
    const { source, dest } = await stage();
    const { stdout, stderr } = await crossbucket([
      'sync',
      source.url(),
      dest.url(),
      '--preserve',
      preserve,
      '--dry-run',
    ]);
    expect(stdout).toMatch(`object-lock: GOVERNANCE retention until ${UNTIL.toISOString()}, a legal hold`);
    expect([stderr, await dest.versions()]).toEqual([expect.stringMatching('cannot be undone'), []]);
  });

  it.for([
    ['PutObjectAcl', []],
    ['PutObjectRetention', []],
    ['PutObjectRetention', ['--versions']],
  ] as const)('is made good after a kill at %s %s, without a second copy', async ([operation, more]) => {
    const { source, dest, proxy, stateOf, kept } = await stage();
    const state = tempFolder();
    const args = ['sync', source.url(), dest.url(), '--preserve', preserve, '--endpoint-url', proxy.url];
    const held = proxy.on(operation, { hang: true });
    const first = startCrossbucket([...args, ...more, '--state', state]);
    await held.fired;
    await first.kill('SIGKILL');
    held.remove();
    expect(await lockOf(dest, 'a')).toEqual({});
    expect((await crossbucket([...args, ...more, '--state', state])).code).toBe(0);
    expect([await stateOf('a'), (await dest.versions()).length, readdirSync(state)]).toEqual([kept, 1, []]);
  });

  it('outlives a failure in an object that is copied onto itself', async () => {
    const { source, proxy, options } = await stage();
    const run = (state) => copy(source.url(), source.url(), { ...options, cacheControl: 'no-cache', state });
    const [denial, state] = [proxy.on('PutObjectAcl', { error: 'AccessDenied' }), tempFolder()];
    await outcomeOf(run(state));
    expect(await grantsOf(source, 'a')).toEqual(['FULL_CONTROL alice']);
    denial.remove();
    await success(run(state));
    expect([await grantsOf(source, 'a'), await lockOf(source, 'a')]).toEqual([['FULL_CONTROL alice', PUBLIC], LOCKED]);
  });

  it('never locks a server-side copy before it is judged', async () => {
    const { source, dest, proxy, options } = await stage('alice');
    const seen = [];
    proxy.on('CopyObject', { after: async () => seen.push(await lockOf(dest, 'a')) });
    await success(sync(source.url(), dest.url(), options));
    expect(seen).toEqual([{}]);
  });

  it("does not lock somebody else's object that has replaced the copy", async () => {
    const { source, dest, proxy, options } = await stage();
    proxy.on('PutObject', { after: () => dest.put('a', 'zz') });
    const { items } = await outcomeOf(sync(source.url(), dest.url(), { ...options, route: 'stream' }));
    expect([items.a.action, proxy.seen({ operation: [...LOCKING, 'PutObjectAcl'] })]).toEqual(['failed', []]);
  });

  it('does not lock, for a debt, an object of which only the size agrees', async () => {
    const { source, dest, proxy, options } = await stage();
    const more = { ...options, state: tempFolder(), sizeOnly: true };
    const denial = proxy.on('PutObjectRetention', { error: 'AccessDenied' });
    await outcomeOf(sync(source.url(), dest.url(), more));
    denial.remove();
    const { VersionId } = await dest.put('a', 'zz');
    await success(sync(source.url(), dest.url(), more));
    expect([await lockOf(dest, 'a', VersionId), await lockOf(dest, 'a')]).toEqual([{}, LOCKED]);
    expect(await dest.contents()).toEqual(await source.contents());
  });

  it.for([
    ['PutObjectAcl', { error: 'AccessDenied' }, /preserve acl.*s3:PutObjectVersionAcl/],
    ['PutObjectAcl', { answer: {} }, /preserve acl.*was given.*AllUsers/],
    ['PutObjectAcl', { error: 'AccessControlListNotSupported' }, /preserve acl.*ACLs turned off/],
    ['PutObjectRetention', { error: 'AccessDenied' }, /preserve object-lock.*s3:PutObjectRetention/],
    ['PutObjectLegalHold', { answer: {} }, /preserve object-lock.*was given.*legal hold/],
    ['GetObjectRetention', { error: 'AccessDenied' }, /s3:GetObjectRetention/],
  ] as const)(
    'keeps the source of a move when %s meets %o, and the next move ends it',
    async ([operation, fault, says]) => {
      const { source, dest, proxy, options, stateOf, kept } = await stage();
      const rule = proxy.on(operation, fault);
      const { items } = await outcomeOf(move(source.url(), dest.url(), options));
      expect([items.a.error.message, await source.keys()]).toEqual([expect.stringMatching(says), ['a']]);
      rule.remove();
      await success(move(source.url(), dest.url(), options));
      expect([await stateOf('a'), await source.keys(), (await dest.versions()).length]).toEqual([kept, [], 1]);
    },
  );

  it.for(['GetObjectAcl', 'GetObjectRetention'])(
    'is not given up on when one %s is not implemented',
    async (operation) => {
      const { source, dest, proxy, options, stateOf, kept } = await stage('bob', ['a', 'b', 'c']);
      proxy.on({ operation, bucket: source.name, key: 'b' }, { error: 'NotImplemented' });
      const { items } = await outcomeOf(move(source.url(), dest.url(), { ...options, concurrency: 1, retries: 0 }));
      expect([fieldOf(items, 'action'), await stateOf('c')]).toEqual([{ a: 'moved', b: 'failed', c: 'moved' }, kept]);
    },
  );

  it('takes those of the version that --at finds', async () => {
    const { source, dest, options, stateOf, kept } = await stage();
    const at = new Date();
    await sleep(1100);
    await source.put('a', 'second');
    await success(sync(source.url(), dest.url(), { ...options, at }));
    expect(await stateOf('a')).toEqual(kept);
  });

  it('is added to the copy of one named object, once', async () => {
    const { source, dest, stateOf, kept } = await stage();
    await dest.put('a', 'a!');
    const run = async () =>
      fieldOf((await success(copy(source.url('a'), dest.url('a'), { preserve }))).items, 'action');
    expect([await run(), await run()]).toEqual([{ a: 'copied' }, { a: 'skipped' }]);
    expect([await stateOf('a'), (await dest.versions()).length]).toEqual([kept, 1]);
  });

  it('says that a sync has not looked at the objects that it skips', async () => {
    const { source, dest, options, stateOf, kept } = await stage();
    await dest.put('a', 'a!');
    const saidBy = async (more) => (await success(sync(source.url(), dest.url(), { ...options, ...more }))).messages;
    expect(await saidBy({})).toEqual([expect.stringMatching(/skipped objects.*attributes/)]);
    expect([await saidBy({ attributes: true }), await stateOf('a')]).toEqual([[], kept]);
  });

  it('is refused before any write by a bucket without Object Lock or ACLs, and by a folder', async () => {
    const { source, dest, proxy, options } = await stage();
    const unlocked = await createBucket('bob');
    const refusalAt = async (to) => (await outcomeOf(move(source.url(), to, options))).error;
    const refusal = (says, code = 'NotPreserved') => ({ code, message: expect.stringMatching(says) });
    expect(await refusalAt(unlocked.url())).toMatchObject(refusal(/object-lock.*Object Lock enabled/));
    expect(await refusalAt(`${tempFolder()}/`)).toMatchObject(
      refusal(/acl, object-lock.*not a bucket/, 'InvalidUsage'),
    );
    const body =
      '<OwnershipControls><Rule><ObjectOwnership>BucketOwnerEnforced</ObjectOwnership></Rule></OwnershipControls>';
    proxy.on({ operation: 'GetBucketOwnershipControls', bucket: dest.name }, { answer: { body } });
    expect(await refusalAt(dest.url())).toMatchObject(refusal(/acl.*ACLs turned off/));
    expect(proxy.seen({ when: ({ method }) => method !== 'GET' && method !== 'HEAD' })).toEqual([]);
  });

  it('lists the first objects once for all properties', async () => {
    const { source, proxy, options } = await stage();
    const unlocked = await createBucket('bob');
    const job = copy(source.url(), unlocked.url(), { ...options, preserve: 'storage-class,object-lock' });
    expect((await outcomeOf(job)).error).toMatchObject({ code: 'NotPreserved' });
    expect(proxy.seen({ operation: 'ListObjectsV2', bucket: source.name })).toHaveLength(1);
  });

  it('passes a bucket without Object Lock until an object has a lock', async () => {
    const { source, options } = await stage('bob', ['plain']);
    const [unlocked, other] = await Promise.all([createBucket('bob'), createBucket('bob')]);
    await success(sync(source.url(), unlocked.url(), options));
    await source.putAll({ q: 'x', r: 'x' });
    await lock(source, 'q');
    const filesFrom = `${tempFolder({ list: 'plain\nq\nr\n' })}/list`;
    const { error, messages } = await outcomeOf(
      move(source.url(), other.url(), { ...options, filesFrom, concurrency: 1 }),
    );
    expect([error.message, messages.join()]).toEqual([
      expect.stringMatching('cannot preserve object-lock'),
      expect.stringMatching('cannot hold object-lock'),
    ]);
    expect([await unlocked.keys(), await other.keys(), await source.keys()]).toEqual([
      ['plain'],
      ['plain'],
      ['q', 'r'],
    ]);
  });

  it("fails an object before its bytes when the destination's default retention would outlast its own", async () => {
    const { source, dest, options } = await stage();
    const Rule = { DefaultRetention: { Mode: 'GOVERNANCE', Days: 1 } };
    await dest.send(sdk.PutObjectLockConfigurationCommand, {
      ObjectLockConfiguration: { ObjectLockEnabled: 'Enabled', Rule },
    });
    const { items, messages } = await outcomeOf(sync(source.url(), dest.url(), options));
    expect([items.a.error.message, await dest.versions()]).toEqual([
      expect.stringMatching('default retention is stricter'),
      [],
    ]);
    expect(messages.join()).toMatch('locks every copy as it is written');
  });

  it('leaves out retention that has run out, and carries an event hold as the API describes it', async () => {
    const { source, dest, proxy, options } = await stage('bob', ['expired', 'held']);
    const hold = '<EventHold>ON</EventHold><EventHoldDuration><Days>30</Days></EventHoldDuration>';
    const retention = (rest) => ({ body: `<Retention><Mode>COMPLIANCE</Mode>${rest}</Retention>` });
    const reading = { operation: 'GetObjectRetention', bucket: source.name };
    proxy.on(
      { ...reading, key: 'expired' },
      { answer: retention('<RetainUntilDate>2020-01-01T00:00:00Z</RetainUntilDate>') },
    );
    proxy.on({ ...reading, key: 'held' }, { answer: retention(hold) });
    const setting = proxy.on('PutObjectRetention', { answer: {} });
    proxy.on({ ...reading, bucket: dest.name, key: 'held', when: () => setting.hits }, { answer: retention(hold) });
    await success(sync(source.url(), dest.url(), options));
    const sent = proxy.seen('PutObjectRetention').map(({ key, body }) => [key, String(body)]);
    expect(sent).toEqual([['held', expect.stringContaining(`<Mode>COMPLIANCE</Mode>${hold}`)]]);
  });
});
