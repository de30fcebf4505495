import { execFileSync } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const PACKAGES = ['radosgw', 'ceph-mon', 'ceph-osd'];
const PROGRAMS = [...PACKAGES, 'ceph', 'radosgw-admin', 'monmaptool'];
const INSTALL = ['install', '--yes', '--no-install-recommends', ...PACKAGES];
const SERVICE_POLICY = '/usr/sbin/policy-rc.d';

/** This machine cannot have Ceph, as opposed to a Ceph that is there and fails. */
export class CephUnavailable extends Error {}

const isOnPath = (program) =>
  (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, program)));

export function installIfMissing() {
  if (PROGRAMS.every(isOnPath)) return;
  if (process.getuid?.() !== 0 || !isOnPath('apt-get')) {
    throw new CephUnavailable(`Ceph is not installed. On Debian or Ubuntu: sudo apt-get ${INSTALL.join(' ')}`);
  }
  console.error(`Ceph is missing: installing ${PACKAGES.join(', ')} with apt-get. No system service is started.`);
  try {
    withoutServices(() => {
      aptGet(['update']);
      aptGet(INSTALL);
    });
  } catch (cause) {
    throw new CephUnavailable(`Ceph could not be installed: ${cause.message}`, { cause });
  }
}

function aptGet(args) {
  execFileSync('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=300', ...args], {
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
}

/** Debian starts a package's services unless the policy script exits with 101. A policy of the owner's is kept. */
function withoutServices(install) {
  if (existsSync(SERVICE_POLICY)) return install();
  writeFileSync(SERVICE_POLICY, '#!/bin/sh\nexit 101\n', { mode: 0o755 });
  try {
    install();
  } finally {
    rmSync(SERVICE_POLICY);
  }
}
