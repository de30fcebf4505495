import prettyBytes from 'pretty-bytes';

const [KiB, MiB, GiB] = [2 ** 10, 2 ** 20, 2 ** 30];

const ONE_LARGE = { count: 1, size: 2 * GiB };
const MANY_SMALL = { count: 20_000, size: 4 * KiB };
const ACROSS = { verb: 'copy', link: 's3', from: 'alice', to: 'bob' };

/** `from` and `to` are accounts, or `disk`. Default rclone would take minutes where `needsConcurrency` is set. */
export const WORKLOADS = {
  large: { ...ACROSS, ...ONE_LARGE },
  'large-near': { ...ACROSS, ...ONE_LARGE, link: 'near' },
  medium: { ...ACROSS, count: 2000, size: MiB },
  small: { ...ACROSS, ...MANY_SMALL, needsConcurrency: true },
  'small-near': { ...ACROSS, ...MANY_SMALL, link: 'near' },
  'same-account': { ...ACROSS, ...MANY_SMALL, to: 'alice', needsConcurrency: true },
  resync: { ...ACROSS, verb: 'sync', count: 200_000, size: KiB, needsConcurrency: true },
  list: { verb: 'list', link: 's3', from: 'alice', count: 500_000, size: KiB },
  upload: { ...ACROSS, ...ONE_LARGE, from: 'disk', to: 'alice' },
  download: { ...ACROSS, ...ONE_LARGE, to: 'disk' },
  'disk-large': { ...ACROSS, ...ONE_LARGE, from: 'disk', to: 'disk' },
  'disk-small': { ...ACROSS, ...MANY_SMALL, from: 'disk', to: 'disk' },
};

export const copyOfOneObject = (size) => ({ ...ACROSS, count: 1, size });

/** One object grows; many objects become more. */
export function scaled(workload, scale) {
  const dimension = workload.count === 1 ? 'size' : 'count';
  return { ...workload, [dimension]: Math.ceil(workload[dimension] * scale) };
}

export const formatSize = (bytes) => prettyBytes(bytes, { binary: true });

export const describe = ({ count, size }) => `${count.toLocaleString('en')} x ${formatSize(size)}`;
