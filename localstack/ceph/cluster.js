import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cephConfig } from './config.js';
import { DAEMONS, kill, launch, livePid, run } from './daemons.js';
import { installIfMissing } from './install.js';
import { createAccountsAndRoles, writeProfiles } from './provision.js';

const readyFile = (cluster) => join(cluster.folder, 'ready');

export const isRunning = (cluster) =>
  existsSync(readyFile(cluster)) && DAEMONS.every((daemon) => livePid(cluster, daemon));

/** Resolves to true if this call started the cluster, and to false if it was already running. */
export async function start(cluster) {
  if (isRunning(cluster)) return false;
  installIfMissing();
  const lock = await waitForLock(cluster);
  try {
    if (isRunning(cluster)) return false;
    await stop(cluster);
    await create(cluster);
    return true;
  } finally {
    lock.close();
  }
}

/** Ends this cluster's daemons and deletes its data. A folder that `start` did not fill is left alone. */
export async function stop(cluster) {
  await killDaemons(cluster);
  if (existsSync(cluster.configFile)) rmSync(cluster.folder, { recursive: true });
}

const killDaemons = (cluster) => Promise.all(DAEMONS.map((daemon) => kill(cluster, daemon)));

async function create(cluster) {
  const { folder, port } = cluster;
  if (existsSync(folder) && readdirSync(folder).length > 0) {
    throw new Error(`${folder} holds other files. Set CROSSBUCKET_CEPH_DIR to a new or empty folder.`);
  }
  for (const needed of [port, port + 1]) {
    const probe = await tryListen({ host: '127.0.0.1', port: needed });
    if (!probe) throw new Error(`Port ${needed} is taken. Set CROSSBUCKET_CEPH_PORT to the first of two free ports.`);
    probe.close();
  }
  try {
    await boot(cluster);
  } catch (cause) {
    await killDaemons(cluster);
    throw new Error(`Ceph did not start; its logs are in ${folder}. ${cause.message}`, { cause });
  }
}

async function boot(cluster) {
  const [clusterId, osdId] = [randomUUID(), randomUUID()];
  const monitorMap = join(cluster.folder, 'monmap');
  for (const name of ['mon', 'osd', 'rgw']) mkdirSync(join(cluster.folder, name), { recursive: true });
  writeFileSync(cluster.configFile, cephConfig(cluster, clusterId));
  await run(cluster, 'monmaptool', '--create', '--fsid', clusterId, '--addv', 'a', `[${cluster.monitor}]`, monitorMap);
  await run(cluster, 'ceph-mon', '--id', 'a', '--mkfs', '--monmap', monitorMap);
  await launch(cluster, 'ceph-mon', '--id', 'a');
  await run(cluster, 'ceph', 'osd', 'new', osdId);
  await run(cluster, 'ceph-osd', '--id', '0', '--mkfs', '--osd-uuid', osdId);
  await launch(cluster, 'ceph-osd', '--id', '0');
  await createAccountsAndRoles(cluster);
  await launch(cluster, 'radosgw');
  await waitForGateway(cluster);
  writeProfiles(cluster);
  writeFileSync(readyFile(cluster), '');
}

async function waitForGateway({ endpoint }) {
  const deadline = Date.now() + 90_000;
  for (;;) {
    try {
      return await fetch(endpoint, { method: 'HEAD', signal: AbortSignal.timeout(5000) });
    } catch (cause) {
      if (Date.now() > deadline) throw new Error(`Nothing answers at ${endpoint}.`, { cause });
      await sleep(250);
    }
  }
}

/** Two starts take turns. The lock is an abstract socket, which the kernel frees when its holder dies. */
async function waitForLock({ port }) {
  for (;;) {
    const lock = await tryListen({ path: `\0crossbucket-ceph-${port}` });
    if (lock) return lock;
    await sleep(250);
  }
}

function tryListen(address) {
  return new Promise((resolve, reject) => {
    const server = createServer().listen(address, () => resolve(server));
    server.on('error', (error) => (error.code === 'EADDRINUSE' ? resolve(undefined) : reject(error)));
  });
}
