import { createHash } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { KMS_KEY_IDS } from './identities.js';

const STORE_BYTES = 64 * 2 ** 30;

/** Where one cluster lives. The monitor takes the port after the gateway's. */
export function clusterFromEnvironment(env = process.env) {
  const port = Number(env.CROSSBUCKET_CEPH_PORT || 7480);
  if (!Number.isInteger(port) || port < 1 || port > 65534) {
    throw new Error(`CROSSBUCKET_CEPH_PORT is no usable port: ${env.CROSSBUCKET_CEPH_PORT}`);
  }
  const folder = resolve(env.CROSSBUCKET_CEPH_DIR || join(tmpdir(), `crossbucket-ceph-${port}`));
  return {
    port,
    folder,
    endpoint: `http://127.0.0.1:${port}`,
    monitor: `v2:127.0.0.1:${port + 1}`,
    configFile: join(folder, 'crossbucket-ceph.conf'),
  };
}

const kmsKey = (id) => `${id}=${createHash('sha256').update(id).digest('base64')}`;

/** One of each daemon, one copy of each object, and no authentication between the daemons. */
export const cephConfig = ({ folder, port, monitor }, clusterId) => `
[global]
fsid = ${clusterId}
mon_host = ${monitor}
public_addr = 127.0.0.1
cluster_addr = 127.0.0.1
auth_client_required = none
auth_cluster_required = none
auth_service_required = none
ms_mon_client_mode = crc
ms_crc_data = false
admin_socket =
run_dir = ${folder}
crash_dir = ${folder}/crash
log_file = ${folder}/$name.log
mon_cluster_log_file = ${folder}/cluster.log
mon_data = ${folder}/mon
mon_data_avail_crit = 0
mon_allow_pool_size_one = true
osd_crush_chooseleaf_type = 0
osd_pool_default_size = 1
osd_pool_default_pg_num = 4
osd_pool_default_pgp_num = 4
osd_pool_default_pg_autoscale_mode = off

[osd]
osd_data = ${folder}/osd
osd_objectstore = bluestore
osd_memory_target = ${2 ** 30}
# A sparse file: it takes only what is stored.
bluestore_block_create = true
bluestore_block_size = ${STORE_BYTES}
bluestore_csum_type = none
bluestore_fsck_on_mkfs = false

[client]
debug_rgw = 0
rgw_data = ${folder}/rgw
rgw_frontends = beast endpoint=127.0.0.1:${port} tcp_nodelay=1
rgw_thread_pool_size = 64
rgw_override_bucket_index_max_shards = 1
# Deleted objects give their space back within seconds, not hours.
rgw_gc_max_objs = 4
rgw_gc_obj_min_wait = 5
rgw_gc_processor_period = 10
rgw_s3_auth_use_sts = true
rgw_sts_key = crossbucket00sts
rgw_crypt_require_ssl = false
rgw_crypt_s3_kms_backend = testing
rgw_crypt_s3_kms_encryption_keys = ${KMS_KEY_IDS.map(kmsKey).join(' ')}
`;
