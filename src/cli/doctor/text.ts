import { printable } from '../../common/printable.js';
import type { Policy } from '../../work/doctor/policies.js';
import type { Check, Report, SideReport } from '../../work/doctor/report.js';
import type { Leftover } from '../../work/doctor/scratch.js';

const LABEL_WIDTH = 14;
const STATUS_WIDTH = 9;
const STATUS_WORDS = { allowed: 'ok', denied: 'DENIED', failed: 'FAILED', untried: 'untried' } as const;
const SIDE_WORDS = { source: 'source', dest: 'destination' } as const;
const ROUTE_WORDS = {
  server: 'server (the bytes do not pass through this machine)',
  stream: 'stream (the bytes pass through this machine)',
  unknown: 'server if that is allowed, else stream',
} as const;
const POLICY_ADVICE = [
  'Add these statements to the policy that is there; do not replace it. Without "Principal" they serve as the',
  "identity's own IAM policy. On AWS either will do within one account, and across accounts both are needed.",
];
const OWNER_ADVICE = [
  "If the destination is another account's and has ACLs on, use --acl bucket-owner-full-control here and for the",
  'copy, or its owner cannot read what arrives.',
];
const OTHER_CAUSES = [
  'An explicit Deny, a wrong --expected-owner, and a requester-pays bucket without --request-payer are refused alike.',
];

export function textOf({ sides, policies, summary }: Report): string[] {
  if (summary.status === 'aborted') return [];
  const paragraphs = [
    ...sides.map(sideLines),
    ...policies.map(policyLines),
    adviceLines(sides, policies),
    [...routeLines(summary), verdictLine(sides)],
  ];
  return paragraphs
    .filter((lines) => lines.length > 0)
    .flatMap((lines, index) => (index === 0 ? lines : ['', ...lines]))
    .map(printable);
}

export function leftoverLines(leftovers: readonly Leftover[], dest: string): string[] {
  return leftovers.map(({ key, versionIds, uploadId, reason }) => {
    const which = uploadId ? ` (the open upload ${uploadId})` : versionIds ? ` (version ${versionIds.join(', ')})` : '';
    return printable(`warning: a probe could not be removed from ${dest}: ${key}${which}. ${reason}`);
  });
}

function sideLines(report: SideReport): string[] {
  const { side, location, principal, credentials, accessKeyId, endpoint, region, error, checks } = report;
  const origin = [credentials, accessKeyId && `key ${accessKeyId}`].filter(Boolean).join(', ');
  const identity = credentials === 'none' ? 'anonymous' : principal ? `${principal} (${origin})` : origin;
  return [
    `${side === 'source' ? 'Source' : 'Destination'} ${location}`,
    ...(endpoint ? [row('identity', identity), row('server', `${endpoint}, region ${region}`)] : []),
    ...checks.flatMap(checkLines),
    ...(error ? [row('error', error.message)] : []),
  ];
}

function checkLines({ right, status, needs, note, error }: Check): string[] {
  const ending = right.startsWith('server-') ? ' on the source' : `; without it, ${note}`;
  const remark = needs ? `needs ${needs.join(' and ')}${ending}` : (note ?? '');
  // Of a refusal's message, only the server's own reason is news.
  const said = needs ? /AccessDenied \((?!Access Denied\))(.*)\)$/.exec(error?.message ?? '')?.[1] : error?.message;
  const lines = [row(right, STATUS_WORDS[status].padEnd(STATUS_WIDTH) + remark)];
  return said ? [...lines, row('', ' '.repeat(STATUS_WIDTH) + said)] : lines;
}

function policyLines({ closes, side, on, policy }: Policy): string[] {
  const title = {
    gaps: `To close the gaps of the ${SIDE_WORDS[side]}, in the policy of the bucket ${on}:`,
    kms: `To let the ${SIDE_WORDS[side]}'s identity use the key, in the policy of ${on}:`,
    'server-copy': `To allow server-side copy, in the policy of the bucket ${on}:`,
  }[closes];
  const statements = policy.Statement.map(({ Sid, Effect, Principal, ...grant }) => {
    const fields = [{ Sid, Effect, Principal }, ...Object.entries(grant).map(([name, value]) => ({ [name]: value }))];
    return `  {${fields.map((field) => JSON.stringify(field).slice(1, -1)).join(',\n   ')}}`;
  });
  return [title, `{"Version":"${policy.Version}","Statement":[`, ...statements.join(',\n').split('\n'), ']}'];
}

function adviceLines(sides: readonly SideReport[], policies: readonly Policy[]): string[] {
  const refused = sides.flatMap(({ checks }) => checks.filter(({ blocks, needs }) => blocks && needs));
  const lacksWrite = refused.some(({ right, needs }) => right === 'write' && needs?.join() === 's3:PutObject');
  return [
    ...(policies.length > 0 ? POLICY_ADVICE : []),
    ...(lacksWrite ? OWNER_ADVICE : []),
    ...(refused.length > 0 ? OTHER_CAUSES : []),
  ];
}

function routeLines({ route, partsRoute }: Report['summary']): string[] {
  if (!route || !partsRoute) return [];
  const large = partsRoute === route ? [] : [`Route of large and multipart objects: ${ROUTE_WORDS[partsRoute]}`];
  return [`Route: ${ROUTE_WORDS[route]}`, ...large];
}

function verdictLine(sides: readonly SideReport[]): string {
  const causes = sides.flatMap(({ side, error, checks }) => {
    const rights = error ? [error.code] : checks.filter(({ blocks }) => blocks).map(({ right }) => right);
    return rights.length > 0 ? `${rights.join(', ')} at the ${SIDE_WORDS[side]}` : [];
  });
  return causes.length > 0 ? `A copy would FAIL: ${causes.join('; ')}.` : 'A copy would work.';
}

function row(label: string, text: string): string {
  return `  ${label.padEnd(LABEL_WIDTH)}${text}`.trimEnd();
}
