import { hash } from 'node:crypto';
import type { Call } from '../../storage.js';
import type { Account } from '../account.js';
import type { IdentityContext } from '../identity.js';
import { Signer } from '../signer.js';
import type { Headers, Signing } from '../wire.js';
import { childrenOf, textOf, textOfReply } from '../xml.js';
import { type Element, parseXml } from '../xml-parser.js';
import { stsEndpointOf } from './sts-endpoint.js';

const TIMEOUT_MS = 5000;
const SESSION = /^(arn:[\w-]+):sts::([^:]*):assumed-role\/([^/]+)\/.*$/;
const CEPH_REQUEST_ID = /^tx[0-9a-f]+-/;

interface Question {
  url: URL;
  service: 's3' | 'sts';
  body?: string;
}

/** What a policy would call this side's identity. Nothing where the server will not say, which is no fault. */
export async function principalOf(
  { settings, context }: Account,
  signing: Signing | undefined,
  call: Call,
): Promise<string | undefined> {
  if (!context || !signing?.credentials) return settings.roleArn;
  const caller = await callerArn(context, signing, call);
  const [, prefix, account, name] = SESSION.exec(caller ?? '') ?? [];
  if (caller && !name) return caller;
  // A session's ARN lacks the path that its role may have.
  const named = settings.roleArn ?? (signing.credentials.sessionToken && context.profile.values.role_arn);
  if (named && (!name || named.endsWith(`/${name}`))) return named;
  return name ? `${prefix}:iam::${account}:role/${name}` : cephUserArn(context, signing, call);
}

async function callerArn(context: IdentityContext, signing: Signing, call: Call): Promise<string | undefined> {
  const url = stsEndpointOf(context);
  const body = 'Action=GetCallerIdentity&Version=2011-06-15';
  const answer = url && (await ask({ url, service: 'sts', body }, context, signing, call));
  const arn = textOf(childrenOf(answer?.document, 'GetCallerIdentityResult')[0], 'Arn')?.trim();
  return arn?.startsWith('arn:') ? arn : undefined;
}

/** Older Ceph has no GetCallerIdentity, but heads the list of buckets with the caller's `[tenant$]user`. */
async function cephUserArn(context: IdentityContext, signing: Signing, call: Call): Promise<string | undefined> {
  const { aws, provider, endpoint } = context.target;
  if (aws || provider.host || !endpoint || signing.credentials?.sessionToken) return undefined;
  const answer = await ask({ url: endpoint, service: 's3' }, context, signing, call);
  const id = textOf(childrenOf(answer?.document, 'Owner')[0], 'ID');
  const [, tenant = '', user] = /^(?:(\w+)\$)?([\w.@-]+)$/.exec(id ?? '') ?? [];
  return user && CEPH_REQUEST_ID.test(answer?.requestId ?? '') ? `arn:aws:iam::${tenant}:user/${user}` : undefined;
}

async function ask(
  { url, service, body }: Question,
  { target, network }: IdentityContext,
  { credentials, now }: Signing,
  call: Call,
): Promise<{ document?: Element; requestId?: string } | undefined> {
  if (!credentials) return undefined;
  const payloadHash = hash('sha256', body ?? '');
  const headers: Headers = { host: url.host, 'x-amz-content-sha256': payloadHash };
  if (body) headers['content-type'] = 'application/x-www-form-urlencoded';
  if (credentials.sessionToken) headers['x-amz-security-token'] = credentials.sessionToken;
  const request = { method: body ? 'POST' : 'GET', path: url.pathname, headers };
  new Signer(service, target.region, credentials, now).sign({ ...request, search: '', payloadHash });
  const signal = AbortSignal.any([call.signal, AbortSignal.timeout(TIMEOUT_MS)]);
  try {
    const reply = await network.send({ ...request, origin: url.origin, body }, { signal });
    return { document: parseXml(await textOfReply(reply)), requestId: reply.headers['x-amz-request-id'] };
  } catch {
    return undefined;
  }
}
