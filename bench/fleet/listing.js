// What `split` takes to list and cut a bucket on the model of S3, which answers after 30 ms. Needs GNU time.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { startModel } from '../model/start.js';
import { MAIN } from './main-file.js';

const KEYS = [500_000, 2_000_000];
const SHARDS = 10_000;

const model = await startModel('s3', {});
const env = {
  AWS_ACCESS_KEY_ID: 'alice',
  AWS_SECRET_ACCESS_KEY: 'alice-secret',
  AWS_REGION: 'us-east-1',
  AWS_ENDPOINT_URL: model.endpoint,
  AWS_CONFIG_FILE: '/dev/null',
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
  AWS_EC2_METADATA_DISABLED: 'true',
};
try {
  console.log('| Keys | Seconds | CPU seconds | Peak MiB | Requests |\n| --: | --: | --: | --: | --: |');
  for (const keys of KEYS) {
    const split = ['split', `s3://alice-${keys}x1024`, 's3://target', '--shards', `${SHARDS}`, '--quiet'];
    const timed = ['--format', '%e %U %S %M', process.execPath, MAIN, ...split];
    const { stdout, stderr } = await promisify(execFile)('/usr/bin/time', timed, { env, maxBuffer: 2 ** 26 });
    if (stdout.trim().split('\n').length !== SHARDS) throw new Error(`split did not give ${SHARDS} shards`);
    const [seconds, user, system, peakKiB] = stderr.split(' ').map(Number);
    const { requests } = await model.ask('takeTraffic');
    const figures = [keys, seconds.toFixed(1), (user + system).toFixed(1), Math.round(peakKiB / 1024), requests];
    console.log(`| ${figures.join(' | ')} |`);
  }
} finally {
  await model.stop();
}
