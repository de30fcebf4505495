import type { Grant } from '../properties.js';
import type { WriteOptions } from '../storage.js';
import type { Headers } from './wire.js';

type Grantees = NonNullable<WriteOptions['grants']>;

/** `name` is the one in `--grants`. */
const PERMISSIONS = [
  { inAcl: 'READ', name: 'read', header: 'x-amz-grant-read' },
  { inAcl: 'WRITE', name: 'write', header: 'x-amz-grant-write' },
  { inAcl: 'READ_ACP', name: 'readacl', header: 'x-amz-grant-read-acp' },
  { inAcl: 'WRITE_ACP', name: 'writeacl', header: 'x-amz-grant-write-acp' },
  { inAcl: 'FULL_CONTROL', name: 'full', header: 'x-amz-grant-full-control' },
] as const;
const TYPES: Readonly<Record<Grant['type'], string>> = { id: 'id', uri: 'uri', email: 'emailAddress' };

/** An ACL's grants, as a write takes them. */
export function granteesOf(grants: readonly Grant[]): Grantees {
  const grantees: Record<string, string[]> = {};
  for (const { type, grantee, permission } of grants) {
    const name = PERMISSIONS.find(({ inAcl }) => inAcl === permission)?.name;
    if (name) grantees[name] = [...(grantees[name] ?? []), `${TYPES[type]}="${grantee}"`];
  }
  return grantees;
}

export function grantHeaders(grantees: Grantees): Headers {
  const headers: Headers = {};
  for (const { name, header } of PERMISSIONS) {
    const granted = grantees[name];
    if (granted) headers[header] = granted.join(',');
  }
  return headers;
}
