import type { Side } from '../../common/errors.js';
import type { Description, Resources } from '../../storage/examine.js';
import { type Examinee, type Finding, isKmsRefusal } from './examinee.js';
import type { Purpose, Right } from './rights.js';

const KMS_KEY = /arn:[\w-]+:kms:[\w-]*:\d*:key\/[\w-]+/;
const ON_BUCKET = /^s3:ListBucket/;

export interface Statement {
  Sid: string;
  Effect: 'Allow';
  Principal: { AWS: string };
  Action: string[];
  Resource: string | string[];
  Condition?: object;
}

export interface Policy {
  /** `gaps` closes a side's own; `server-copy` lets the destination's identity read the source. */
  closes: 'gaps' | 'kms' | 'server-copy';
  /** Whose identity gets the rights. */
  side: Side;
  /** The bucket or KMS key whose policy it is. */
  on: string;
  policy: { Version: string; Statement: Statement[] };
}

export function isGap({ status, isPastPolicy }: Finding): boolean {
  return status === 'denied' && !isPastPolicy;
}

/** The IAM actions whose lack a finding shows. */
export function actionsFor(right: Right, finding: Finding, hasAcl: boolean): string[] {
  if (isKmsRefusal(finding)) {
    return right.actions.includes('s3:PutObject') ? ['kms:GenerateDataKey', 'kms:Decrypt'] : ['kms:Decrypt'];
  }
  return [...right.actions, ...(hasAcl && right.actions.includes('s3:PutObject') ? ['s3:PutObjectAcl'] : [])];
}

export interface Party {
  side: Examinee;
  description: Description | undefined;
}

/** The least that closes each gap. An identity that signs nothing gets none: that would open the bucket to all. */
export function policiesFor(parties: Record<Side, Party>, hasAcl: boolean): Policy[] {
  const policies: Policy[] = [];
  for (const name of ['source', 'dest'] as const) {
    const { side, description } = parties[name];
    if (!description?.accessKeyId) continue;
    const Principal = { AWS: description.principal ?? `ARN-OF-THE-${name.toUpperCase()}-IDENTITY` };
    const add = (closes: Policy['closes'], on: string, grant: Omit<Statement, 'Effect' | 'Principal'>): void => {
      let entry = policies.find((each) => each.side === name && each.closes === closes && each.on === on);
      if (!entry) {
        entry = { closes, side: name, on, policy: { Version: '2012-10-17', Statement: [] } };
        policies.push(entry);
      }
      const { Sid, ...rest } = grant;
      const known = entry.policy.Statement.find((statement) => statement.Sid === Sid);
      if (known) known.Action = [...new Set([...known.Action, ...grant.Action])];
      else entry.policy.Statement.push({ Sid, Effect: 'Allow', Principal, ...rest });
    };
    for (const [right, finding] of gapsOf(side)) {
      const isServerCopy = right.purpose === 'ServerCopy';
      const owner = isServerCopy ? parties.source.side : side;
      const { resources, bucket = '' } = owner.end;
      if (!resources) continue;
      for (const action of actionsFor(right, finding, hasAcl)) {
        if (action.startsWith('kms:')) {
          const key = KMS_KEY.exec(finding.error?.message ?? '')?.[0] ?? 'the KMS key';
          add('kms', key, { Sid: 'CrossbucketUseKey', Action: [action], Resource: '*' });
        } else {
          add(isServerCopy ? 'server-copy' : 'gaps', bucket, grantOf(action, right.purpose, resources, owner));
        }
      }
    }
  }
  return policies;
}

function gapsOf(side: Examinee): [Right, Finding][] {
  const isRefused = [...side.findings.values()].some(isGap);
  return [...side.findings].filter(([, finding]) => isGap(finding) || (finding.isSuspect && isRefused));
}

function grantOf(
  action: string,
  purpose: Purpose,
  { bucket, objects }: Resources,
  { scope: { prefix, key } }: Examinee,
): Omit<Statement, 'Effect' | 'Principal'> {
  const patterns = [key === undefined ? [] : literal(key), prefix === undefined ? [] : `${literal(prefix)}*`].flat();
  if (!ON_BUCKET.test(action)) {
    const resources = patterns.map((pattern) => objects + pattern);
    return { Sid: `Crossbucket${purpose}`, Action: [action], Resource: resources };
  }
  const isNarrow = action === 's3:ListBucket' && prefix !== '';
  const narrowing = isNarrow && { Condition: { StringLike: { 's3:prefix': patterns } } };
  return { Sid: `Crossbucket${purpose}List`, Action: [action], Resource: bucket, ...narrowing };
}

/** These mean something in a policy, and nothing in a key. */
function literal(key: string): string {
  return key.replace(/[*?$]/g, (char) => `\${${char}}`);
}
