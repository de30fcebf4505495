import type { Side } from '../../common/errors.js';

/** Names a statement in a policy, so that users can leave out what they do not want. */
export type Purpose = 'Copy' | 'Compare' | 'Resume' | 'CleanUp' | 'Delete' | 'ServerCopy';

export interface Right {
  side: Side;
  name: string;
  actions: readonly string[];
  purpose: Purpose;
  /** What follows from its lack. */
  without: string;
}

const of =
  (side: Side) =>
  (name: string, action: string, purpose: Purpose, without: string): Right => ({
    side,
    name,
    actions: action.split(' '),
    purpose,
    without,
  });
const source = of('source');
const dest = of('dest');

export const SOURCE = {
  list: source('list', 's3:ListBucket', 'Copy', 'no folder can be copied'),
  read: source('read', 's3:GetObject', 'Copy', 'objects cannot be read'),
  tags: source('tags', 's3:GetObjectTagging', 'Copy', 'tags cannot be copied (see --no-tags)'),
  delete: source('delete', 's3:DeleteObject', 'Delete', 'mv fails'),
} as const;

const SERVER_COPY = 's3:GetObject s3:GetObjectTagging';

export const DEST = {
  list: dest('list', 's3:ListBucket', 'Compare', 'verify and sync --delete fail'),
  read: dest('read', 's3:GetObject', 'Compare', 'what is there already may be copied again'),
  write: dest('write', 's3:PutObject', 'Copy', 'nothing can be written'),
  tags: dest('tags', 's3:PutObjectTagging', 'Copy', 'objects with tags fail (see --no-tags)'),
  multipart: dest('multipart', 's3:PutObject', 'Copy', 'large objects fail'),
  resume: dest('resume', 's3:ListMultipartUploadParts', 'Resume', 'a large object cannot be resumed'),
  abort: dest('abort', 's3:AbortMultipartUpload', 'Resume', 'failed uploads stay, and are billed'),
  cleanup: dest('cleanup', 's3:ListBucketMultipartUploads', 'CleanUp', 'cleanup fails'),
  delete: dest('delete', 's3:DeleteObject', 'Delete', 'sync --delete fails'),
  serverCopy: dest('server-copy', SERVER_COPY, 'ServerCopy', 'the bytes pass through this machine'),
  serverParts: dest('server-parts', SERVER_COPY, 'ServerCopy', 'large objects pass through this machine'),
} as const;
