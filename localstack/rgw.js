#!/usr/bin/env node
// A real S3 server with several accounts on loopback. See README.md beside this file.
import { start, stop } from './ceph/cluster.js';
import { clusterFromEnvironment } from './ceph/config.js';
import { profilesFile } from './ceph/provision.js';

const commands = new Map([
  ['start', startAndReport],
  ['stop', stop],
  ['env', printExports],
]);

async function startAndReport(cluster) {
  const isNew = await start(cluster);
  console.log(`Ceph RGW ${isNew ? 'started' : 'is already running'} at ${cluster.endpoint}`);
}

function printExports(cluster) {
  const file = profilesFile(cluster).replaceAll("'", "'\\''");
  console.log(`export AWS_CONFIG_FILE='${file}' AWS_SHARED_CREDENTIALS_FILE=/dev/null AWS_EC2_METADATA_DISABLED=true`);
}

const command = commands.get(process.argv[2]);
if (!command) {
  console.error('Usage: localstack/rgw.js start | stop | env');
  process.exit(2);
}
try {
  await command(clusterFromEnvironment());
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
