import { CrossbucketError, codeOf, type ErrorDetails, messageOf } from '../../common/errors.js';

const CONFLICT: [string, ErrorDetails] = [
  'NameConflict',
  { cure: 'A disk cannot hold a file and a folder of one name: rename or exclude one of them.' },
];
const FULL: [string, ErrorDetails] = ['DiskFull', { action: 'stop', cure: 'Free some space, then run again.' }];
const DENIED: [string, ErrorDetails] = ['AccessDenied', { cure: 'Check its permissions and those of its folder.' }];
const CROWDED: [string, ErrorDetails] = [
  'TooManyOpenFiles',
  { action: 'slow-down', cure: 'Raise `ulimit -n` or lower --concurrency.' },
];

const BY_ERRNO: Readonly<Record<string, [string, ErrorDetails]>> = {
  ENOENT: ['NoSuchKey', { cure: 'Check the path.' }],
  EACCES: DENIED,
  EPERM: DENIED,
  ENOSPC: FULL,
  EDQUOT: FULL,
  EROFS: ['ReadOnlyDisk', { action: 'stop', cure: 'Choose a place that can be written to.' }],
  EFBIG: ['EntityTooLarge', { cure: 'This file system or `ulimit -f` allows no file so large.' }],
  EMFILE: CROWDED,
  ENFILE: CROWDED,
  EEXIST: CONFLICT,
  EISDIR: CONFLICT,
  ENOTDIR: CONFLICT,
  ENAMETOOLONG: ['InvalidKey', { cure: 'Copy it on its own, to a shorter name.' }],
};

export function diskError(error: unknown): CrossbucketError {
  if (error instanceof CrossbucketError) return error;
  const errno = codeOf(error) ?? 'DiskError';
  const [code, details] = BY_ERRNO[errno] ?? [errno, {}];
  return new CrossbucketError(code, messageOf(error).replace(`${errno}: `, ''), { ...details, cause: error });
}

export function rethrowDiskError(error: unknown): never {
  throw diskError(error);
}

export function conflictError(message: string): CrossbucketError {
  return new CrossbucketError(CONFLICT[0], message, CONFLICT[1]);
}
