import { fromTemporaryCredentials } from '@aws-sdk/credential-providers';
import { expect, test } from 'vitest';
import {
  AWKWARD_KEYS,
  BUCKET_ONLY_KEYS,
  contentsOf,
  createBucket,
  credentialsOf,
  kmsKeyIds,
  MiB,
  objectsNamed,
  readFolder,
  region,
  roles,
  sdkClient,
  seededBytes,
  startFaultProxy,
  TestBucket,
  tempFolder,
} from './index.js';

// Other tests lean on these properties of the server and of the test kit.

const assume = async ({ roleArn, externalId = undefined }) =>
  fromTemporaryCredentials({
    masterCredentials: credentialsOf('carol'),
    params: { RoleArn: roleArn, ExternalId: externalId },
    clientConfig: { endpoint: (await startFaultProxy()).url, region },
  })();

test('accounts are kept apart until a policy says otherwise', async () => {
  const bucket = await createBucket('alice', { k: 'text' });
  const asBob = new TestBucket('bob', bucket.name);
  await expect(asBob.get('k')).rejects.toMatchObject({ name: 'AccessDenied' });
  await bucket.allow('bob');
  expect(await asBob.contents()).toEqual({ k: 'text' });
});

test.each(Object.keys(roles))('carol reads as the role %s', async (role) => {
  const bucket = await createBucket('alice', { k: 'text' });
  const client = sdkClient('carol', { credentials: await assume(roles[role]) });
  expect(await Object.assign(new TestBucket('carol', bucket.name), { client }).contents()).toEqual({ k: 'text' });
});

test.each([undefined, 'wrong-id'])('the partner role refuses the external id %s', async (externalId) => {
  await expect(assume({ ...roles.partner, externalId })).rejects.toMatchObject({ name: 'AccessDenied' });
});

test('objects can be encrypted with KMS and with a customer key', async () => {
  const bucket = await createBucket('alice');
  const kms = { ServerSideEncryption: 'aws:kms', SSEKMSKeyId: kmsKeyIds[0] };
  const customer = { SSECustomerAlgorithm: 'AES256', SSECustomerKey: 'k'.repeat(32) };
  await bucket.put('kms', 'one', kms);
  await bucket.put('customer', 'two', { ...customer, partSize: 5 * MiB });
  expect(await bucket.head('kms')).toMatchObject(kms);
  expect(`${await bucket.get('kms')} ${await bucket.get('customer', customer)}`).toBe('one two');
  await expect(bucket.get('customer')).rejects.toThrow();
});

test('a bucket and a folder give back what was put in', async () => {
  const files = { ...objectsNamed(AWKWARD_KEYS), 'empty/': '', binary: seededBytes(MiB) };
  expect(readFolder(tempFolder(files))).toEqual(contentsOf(files));
  const objects = { ...files, ...objectsNamed(BUCKET_ONLY_KEYS) };
  expect(await (await createBucket('bob', objects)).contents()).toEqual(contentsOf(objects));
});

test('parts, tags, versions and open uploads can be seen', async () => {
  const bucket = await createBucket('alice');
  await bucket.enableVersioning();
  await bucket.put('k', seededBytes(12 * MiB), { partSize: [6 * MiB, 5 * MiB], tags: { k: 'a b&c' } });
  expect((await bucket.head('k')).ETag).toMatch(/-3"$/);
  expect(await bucket.tags('k')).toEqual({ k: 'a b&c' });
  await bucket.delete('k');
  expect(await bucket.versions()).toMatchObject([{ isDeleteMarker: false }, { isDeleteMarker: true }]);
  const upload = await bucket.beginUpload('open');
  expect(await bucket.openUploads()).toEqual([upload]);
});
