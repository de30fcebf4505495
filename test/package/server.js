import { randomBytes } from 'node:crypto';
import * as sdk from '@aws-sdk/client-s3';
import { start, stop } from '../../localstack/ceph/cluster.js';
import { clusterFromEnvironment } from '../../localstack/ceph/config.js';
import { credentialsOf } from '../../localstack/ceph/identities.js';

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

/** A bucket of alice's and one of bob's on the local Ceph, and a whole environment that leads from one to the other. */
export async function openServer(home) {
  const cluster = clusterFromEnvironment();
  const isOurs = await start(cluster);
  const [source, dest] = await Promise.all(['alice', 'bob'].map((account) => createBucket(cluster.endpoint, account)));
  const keys = (side, account) => ({
    [`CROSSBUCKET_${side}_ACCESS_KEY_ID`]: credentialsOf(account).accessKeyId,
    [`CROSSBUCKET_${side}_SECRET_ACCESS_KEY`]: credentialsOf(account).secretAccessKey,
  });
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    AWS_ENDPOINT_URL: cluster.endpoint,
    AWS_EC2_METADATA_DISABLED: 'true',
    ...keys('SOURCE', 'alice'),
    ...keys('DEST', 'bob'),
  };
  const close = () => (isOurs ? stop(cluster) : Promise.all([source.remove(), dest.remove()]));
  return { source, dest, env, close };
}

async function createBucket(endpoint, account) {
  const credentials = credentialsOf(account);
  const client = new sdk.S3Client({ endpoint, credentials, region: 'us-east-1', forcePathStyle: true });
  const name = `test-${account}-${randomBytes(6).toString('hex')}`;
  const send = (Command, input) => client.send(new Command({ Bucket: name, ...input }));
  await send(sdk.CreateBucketCommand);
  return {
    url: (key) => `s3://${name}/${key}`,
    put: (Key, Body) => send(sdk.PutObjectCommand, { Key, Body }),
    get: async (Key) => Buffer.concat(await (await send(sdk.GetObjectCommand, { Key })).Body.toArray()),
    async remove() {
      const { Contents = [] } = await send(sdk.ListObjectsV2Command);
      for (const { Key } of Contents) await send(sdk.DeleteObjectCommand, { Key });
      await send(sdk.DeleteBucketCommand);
      client.destroy();
    },
  };
}
