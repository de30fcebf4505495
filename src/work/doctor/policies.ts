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

type Grant = Omit<Statement, 'Effect' | 'Principal'>;

interface Remedy extends Pick<Policy, 'closes' | 'on'> {
  grant: Grant;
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
  return (['source', 'dest'] as const).flatMap((name) => {
    const { side, description } = parties[name];
    if (!description?.accessKeyId) return [];
    const principal = description.principal ?? `ARN-OF-THE-${name.toUpperCase()}-IDENTITY`;
    return gather(remediesFor(side, parties.source.side, hasAcl), name, principal);
  });
}

function* remediesFor(side: Examinee, source: Examinee, hasAcl: boolean): Generator<Remedy> {
  for (const [right, finding] of gapsOf(side)) {
    const isServerCopy = right.purpose === 'ServerCopy';
    const closes = isServerCopy ? 'server-copy' : 'gaps';
    const owner = isServerCopy ? source : side;
    const { resources, bucket = '' } = owner.end;
    if (!resources) continue;
    for (const action of actionsFor(right, finding, hasAcl)) {
      if (action.startsWith('kms:')) yield kmsRemedy(action, finding);
      else yield { closes, on: bucket, grant: grantOf(action, right.purpose, resources, owner) };
    }
  }
}

function kmsRemedy(action: string, { error }: Finding): Remedy {
  const key = KMS_KEY.exec(error?.message ?? '')?.[0] ?? 'the KMS key';
  return { closes: 'kms', on: key, grant: { Sid: 'CrossbucketUseKey', Action: [action], Resource: '*' } };
}

/** One policy for each thing that is closed on a bucket or key, and in it one statement for each Sid. */
function gather(remedies: Iterable<Remedy>, side: Side, principal: string): Policy[] {
  const policies: Policy[] = [];
  for (const { closes, on, grant } of remedies) {
    let entry = policies.find((each) => each.closes === closes && each.on === on);
    if (!entry) {
      entry = { closes, side, on, policy: { Version: '2012-10-17', Statement: [] } };
      policies.push(entry);
    }
    const { Sid, ...rest } = grant;
    const known = entry.policy.Statement.find((statement) => statement.Sid === Sid);
    if (known) known.Action = [...new Set([...known.Action, ...grant.Action])];
    else entry.policy.Statement.push({ Sid, Effect: 'Allow', Principal: { AWS: principal }, ...rest });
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
): Grant {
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
