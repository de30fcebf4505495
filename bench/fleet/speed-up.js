// How much faster 1, 2 and 4 workers are when each has a link of its own, which --bwlimit stands in for.
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { availableParallelism, loadavg } from 'node:os';
import { promisify } from 'node:util';
import { CreateBucketCommand, DeleteBucketCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { start, stop } from '../../localstack/ceph/cluster.js';
import { clusterFromEnvironment } from '../../localstack/ceph/config.js';
import { credentialsOf } from '../../localstack/ceph/identities.js';
import { profilesFile } from '../../localstack/ceph/provision.js';
import { installIfMissing, startRedis } from '../../localstack/redis.js';
import { MAIN } from './main-file.js';

const MiB = 2 ** 20;
const SIZES = Array.from({ length: 256 }, (_, index) => (index % 8 === 0 ? 2 * MiB : MiB / 4));
const SHARDS = '16';
const BWLIMIT = '1M';
const WORKERS = [1, 2, 4];

const cluster = clusterFromEnvironment();
const env = {
  AWS_CONFIG_FILE: profilesFile(cluster),
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
  AWS_EC2_METADATA_DISABLED: 'true',
};
const crossbucket = (...args) => promisify(execFile)(process.execPath, [MAIN, ...args, '--quiet'], { env });

async function withBucket(account, use) {
  const settings = { endpoint: cluster.endpoint, region: 'us-east-1', forcePathStyle: true };
  const client = new S3Client({ ...settings, credentials: credentialsOf(account) });
  const Bucket = `bench-fleet-${randomBytes(6).toString('hex')}`;
  const url = `s3://${account}@${Bucket}`;
  await client.send(new CreateBucketCommand({ Bucket }));
  try {
    return await use(url, (Key, Body) => client.send(new PutObjectCommand({ Bucket, Key, Body })));
  } finally {
    await crossbucket('rm', '-r', url, '--force');
    await client.send(new DeleteBucketCommand({ Bucket }));
    client.destroy();
  }
}

/** From the start of the workers to the exit of the last. A copy that differs throws. */
async function secondsFor(workers, source, dest) {
  const redis = await startRedis();
  try {
    await crossbucket('enqueue', source, dest, '--redis', redis.url, '--shards', SHARDS, '--route', 'stream');
    const worker = () => crossbucket('worker', '--redis', redis.url, '--until-done', '--bwlimit', BWLIMIT);
    const startedAt = performance.now();
    await Promise.all(Array.from({ length: workers }, worker));
    const seconds = (performance.now() - startedAt) / 1000;
    await crossbucket('verify', source, dest, '--deep');
    return seconds;
  } finally {
    await redis.stop();
  }
}

async function measure(source, put) {
  for (const [index, size] of SIZES.entries()) await put(String(index).padStart(4, '0'), randomBytes(size));
  const total = SIZES.reduce((sum, size) => sum + size) / MiB;
  console.log(`${SIZES.length} objects, ${total} MiB, ${SHARDS} shards, --bwlimit ${BWLIMIT}\n`);
  console.log('| Workers | Seconds | MiB/s | Speed-up |\n| --: | --: | --: | --: |');
  let alone;
  for (const workers of WORKERS) {
    const seconds = await withBucket('bob', (dest) => secondsFor(workers, source, dest));
    alone ??= seconds;
    const figures = [seconds.toFixed(1), (total / seconds).toFixed(1), (alone / seconds).toFixed(2)];
    console.log(`| ${[workers, ...figures].join(' | ')} |`);
  }
  console.log(`\nNode ${process.version}, ${availableParallelism()} cores, load average ${loadavg()[0].toFixed(1)}`);
}

installIfMissing();
const isOurs = await start(cluster);
try {
  await withBucket('alice', measure);
} finally {
  if (isOurs) await stop(cluster);
}
