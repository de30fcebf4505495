import { expect, test } from 'vitest';
import { copy } from '../../../src/index.js';
import {
  createBucket,
  kmsKeyIds,
  principalOf,
  readFolder,
  startFaultProxy,
  tempFolder,
  useEnv,
} from '../../support/index.js';
import { everythingIn, examine, grant, statementsFor } from './kit.js';

const refused = ({ checks }) => checks.filter(({ error }) => error).map(({ side, right }) => `${side} ${right}`);

test('the printed policies close every gap of a stranger to both buckets, and open nothing beside', async () => {
  const [from, to] = await Promise.all([createBucket('alice', { secret: 's' }), createBucket('bob')]);
  await from.put('in/a', 'a', { tags: { team: 'x' } });
  const sides = [from.url('in/', 'carol'), to.url('out/', 'carol')] as const;
  const options = { acl: 'bucket-owner-full-control' } as const;

  const before = await examine(...sides, options);
  expect(before.summary.status).toBe('failed');
  expect(before.blockers).toEqual(['source list', 'dest write']);
  await Promise.all([from, to].map((bucket) => bucket.setPolicy(...statementsFor(before.policies, bucket))));

  const after = await examine(...sides, options);
  expect(after.summary).toMatchObject({ status: 'done', route: 'server' });
  expect(after.policies).toEqual([]);
  expect(after.source).toEqual({ list: 'allowed', read: 'allowed', tags: 'allowed', delete: 'untried' });
  expect(refused(after).filter((right) => right !== 'dest server-parts')).toEqual([]);
  expect(await everythingIn(to)).toEqual([]);

  await copy(...sides, { ...options, recursive: true, route: 'stream' }).run();
  expect(await to.tags('out/a')).toEqual({ team: 'x' });
  const outside = await examine(from.url('secret', 'carol'), to.url('other/', 'carol'));
  expect(outside.blockers).toEqual(['source list', 'source read', 'dest write']);
});

test('the printed bucket policy turns a streamed copy into a server-side one', async () => {
  const [from, to] = await Promise.all([createBucket('alice', { a: 'a' }), createBucket('bob')]);
  const before = await examine(from.url(), to.url());
  expect(before.summary).toEqual({ status: 'done', route: 'stream', partsRoute: 'stream' });
  expect(before.policies).toMatchObject([{ closes: 'server-copy', side: 'dest', on: from.name }]);
  expect((await examine(from.url(), to.url(), { route: 'server' })).blockers).toEqual(['dest server-copy']);

  await from.setPolicy(...statementsFor(before.policies, from));
  expect((await examine(from.url(), to.url())).summary.route).toBe('server');
  const encrypted = { route: 'server', sseKmsKeyId: kmsKeyIds[0] };
  expect((await examine(from.url(), to.url(), encrypted)).blockers).toEqual(['dest server-copy']);
  await copy(from.url(), to.url(), { recursive: true, route: 'server' }).run();
  expect(await to.keys()).toEqual(['a']);
});

test("server-side copy is also tried as the source's identity, and the source gets no write", async () => {
  const [from, to] = await Promise.all([createBucket('alice', { a: 'a' }), createBucket('bob')]);
  await to.allow('alice', ['s3:PutObject', 's3:PutObjectAcl']);
  const proxy = await startFaultProxy();
  useEnv({ via: proxy });
  const { checks } = await examine(from.url(), to.url());
  expect(checks.find(({ right }) => right === 'server-copy').note).toBe('as the source identity');
  expect(await everythingIn(to)).toEqual([]);
  expect(proxy.seen({ bucket: from.name, when: ({ method }) => !['GET', 'HEAD'].includes(method) })).toEqual([]);
});

test('tags that may not be written block a copy only if the source has some and they are wanted', async () => {
  const [from, to] = await Promise.all([createBucket('alice', { a: 'a' }), createBucket('bob')]);
  const proxy = await startFaultProxy();
  useEnv({ via: proxy });
  proxy.on({ when: ({ headers }) => headers['x-amz-tagging'] }, { error: 'AccessDenied' });
  const untagged = await examine(from.url(), to.url());
  expect([untagged.dest.tags, untagged.summary.status]).toEqual(['denied', 'done']);
  await from.setTags('a', { team: 'x' });
  expect((await examine(from.url(), to.url())).blockers).toEqual(['dest tags']);
  expect((await examine(from.url(), to.url(), { noTags: true })).summary.status).toBe('done');
});

test('one object needs no right to list, and its policy names that key alone', async () => {
  const [from, to] = await Promise.all([createBucket('alice', { 'a*b': 'a' }), createBucket('bob', { kept: 'k' })]);
  await from.setPolicy(grant('carol', ['s3:GetObject']));
  const report = await examine(from.url('a*b', 'carol'), to.url('kept'));
  expect(report.summary.status).toBe('done');
  expect(report.source).toEqual({ read: 'allowed', tags: 'denied', delete: 'untried' });
  expect(report.policies[0].policy.Statement).toMatchObject([
    {
      Principal: { AWS: principalOf('carol') },
      Action: ['s3:GetObjectTagging'],
      Resource: [`arn:aws:s3:::${from.name}/a\${*}b`],
    },
  ]);
  expect(await to.contents()).toEqual({ kept: 'k' });
});

test('a name without a slash is a folder if it holds anything, and an empty folder is no fault', async () => {
  const [from, to] = await Promise.all([createBucket('alice', { 'logs/a': 'a' }), createBucket('bob')]);
  expect((await examine(from.url('logs'), to.url('x'))).source).toMatchObject({ list: 'allowed', read: 'allowed' });
  const empty = await examine(from.url('none/'), to.url());
  expect(empty.source.read).toBe('untried');
  expect(empty.summary).toMatchObject({ status: 'done', route: 'unknown' });
  const missing = await examine(from.url('none'), to.url());
  expect([missing.summary.status, missing.sides[0].error.code]).toEqual(['failed', 'NoSuchKey']);
});

test('a side that is down is named, and the other is still examined', async () => {
  const to = await createBucket('bob');
  const report = await examine('s3://alice@test-no-such-bucket/', to.url());
  expect(report.sides[0].error.code).toBe('NoSuchBucket');
  expect([report.summary.status, report.dest.write]).toEqual(['failed', 'allowed']);
});

test('local sides are left as they were, and no folder is made', async () => {
  const [folder, bucket] = [tempFolder({ 'in/a': 'a' }), await createBucket('bob', { b: 'b' })];
  expect((await examine(`${folder}/in`, bucket.url())).summary).toMatchObject({ status: 'done', route: 'stream' });
  expect((await examine(bucket.url(), `${folder}/new/deep`)).dest).toEqual({ write: 'allowed' });
  expect((await examine(`${folder}/in/a`, `${folder}/b`)).summary).toMatchObject({ status: 'done', route: 'server' });
  expect((await examine(bucket.url(), `${folder}/in/a/below`)).blockers).toEqual(['dest write']);
  expect((await examine(`${folder}/none/`, bucket.url())).summary.status).toBe('failed');
  expect(readFolder(folder)).toEqual({ 'in/a': 'a' });
});

test('a destination inside the source is refused before any probe', async () => {
  const bucket = await createBucket('alice', { 'in/a': 'a' });
  const proxy = await startFaultProxy();
  useEnv({ via: proxy });
  await expect(examine(bucket.url('in/'), bucket.url('in/deeper/'))).rejects.toThrow(/lies inside/);
  expect(proxy.seen({ when: ({ method }) => method !== 'GET' })).toEqual([]);
});

test('a KMS refusal names the key and its actions, and an archived object its cure', async () => {
  const [from, to] = await Promise.all([createBucket('alice', { a: 'a' }), createBucket('bob')]);
  const proxy = await startFaultProxy();
  useEnv({ via: proxy });
  const key = 'arn:aws:kms:us-east-1:111122223333:key/1234abcd';
  const message = `User: bob is not authorized to perform: kms:GenerateDataKey on resource: ${key} because no policy`;
  proxy.on({ operation: ['PutObject', 'UploadPart'] }, { error: { code: 'AccessDenied', message } });
  proxy.on({ operation: 'GetObject', bucket: from.name }, { error: 'InvalidObjectState' });
  const { checks, policies, blockers } = await examine(from.url(), to.url(), { route: 'stream' });
  expect(blockers).toEqual(['source read', 'dest write']);
  expect(checks.find(({ right }) => right === 'read').error.message).toMatch(/^a: .*archived/);
  expect(policies.find(({ closes }) => closes === 'kms')).toMatchObject({
    on: key,
    policy: { Statement: [{ Action: ['kms:GenerateDataKey', 'kms:Decrypt'] }] },
  });
});

test('one identity that may not write is not told to allow itself to read', async () => {
  const [from, to] = await Promise.all([createBucket('alice', { a: 'a' }), createBucket('bob')]);
  const { blockers, policies } = await examine(from.url(), to.url('', 'alice'));
  expect(blockers).toEqual(['dest write']);
  expect(policies).toMatchObject([{ closes: 'gaps', side: 'dest', on: to.name }]);
});
