import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

export const DAEMONS = ['radosgw', 'ceph-osd', 'ceph-mon'];

const pidFile = (cluster, daemon) => join(cluster.folder, `${daemon}.pid`);

/** Runs one of Ceph's programs against this cluster. */
export async function run(cluster, program, ...args) {
  const env = { ...process.env, CEPH_CONF: cluster.configFile, CEPH_ARGS: '' };
  await promisify(execFile)(program, args, { env, timeout: 120_000 });
}

/** Returns once the daemon has detached, so it outlives this process. */
export const launch = (cluster, daemon, ...args) =>
  run(cluster, daemon, ...args, '--pid-file', pidFile(cluster, daemon));

/** A process id may be reused, so it counts only while that process's arguments name our pid file. */
export function livePid(cluster, daemon) {
  const file = pidFile(cluster, daemon);
  try {
    const pid = Number.parseInt(readFileSync(file, 'utf8'), 10);
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0').includes(file) ? pid : undefined;
  } catch {
    return undefined;
  }
}

/** The data is thrown away, so there is nothing to shut down gently for. */
export async function kill(cluster, daemon) {
  const pid = livePid(cluster, daemon);
  if (pid) process.kill(pid, 'SIGKILL');
  while (livePid(cluster, daemon)) await sleep(20);
}
