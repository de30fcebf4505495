import { installPackages } from '../packages.js';

const packages = ['radosgw', 'ceph-mon', 'ceph-osd'];
const programs = [...packages, 'ceph', 'radosgw-admin', 'monmaptool'];

/** This machine cannot have Ceph, as opposed to a Ceph that is there and fails. */
export class CephUnavailable extends Error {}

export const installIfMissing = () =>
  installPackages({ name: 'Ceph', packages, programs, Unavailable: CephUnavailable });
