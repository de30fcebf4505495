import { usageError } from '../../common/errors.js';
import { configuredEndpoint, type Profile, preferred } from './profiles.js';
import { AWS, type Provider, providerAt } from './providers.js';
import type { S3ClientLike, S3Settings } from './settings.js';

const AWS_HOST = /\.(amazonaws\.com(\.cn)?|api\.aws)$/;
const SPECIAL_BUCKET = /^arn:|(--x-s3|--xa-s3|-s3alias|--ol-s3|--op-s3|\.mrap)$/;

/** Where one side's requests go. */
export interface Target {
  /** Absent for the usual endpoints of AWS. */
  endpoint: URL | undefined;
  /** A first guess: the server corrects it. */
  region: string;
  aws: boolean;
  provider: Provider;
  /** Equal for two sides whose buckets share one space of names. */
  site: string;
  /** As the profile asks; by default a custom endpoint takes the bucket in the path, and AWS in the host. */
  addressing?: string;
  fips?: boolean;
  dualStack?: boolean;
}

export function targetOf(settings: S3Settings, profile: Profile): Target {
  const { env } = process;
  const { values } = profile;
  const url = settings.endpointUrl ?? configuredEndpoint(profile, 's3');
  const endpoint = url === undefined ? undefined : parseEndpoint(url);
  // A configured region is often meant for AWS, so the one that a provider's host stands for outranks it.
  const region =
    settings.region ??
    (endpoint && providerAt(endpoint.hostname).region) ??
    preferred(profile, values.region, env.AWS_REGION || env.AWS_DEFAULT_REGION);
  return {
    ...placeOf(endpoint, region ?? 'us-east-1'),
    addressing: values['s3.addressing_style'],
    fips: preferred(profile, values.use_fips_endpoint, env.AWS_USE_FIPS_ENDPOINT) === 'true',
    dualStack: preferred(profile, values.use_dualstack_endpoint, env.AWS_USE_DUALSTACK_ENDPOINT) === 'true',
  };
}

interface ClientConfig {
  region(): Promise<string>;
  endpoint?(): Promise<{ protocol: string; hostname: string; port?: number; path: string }>;
  serviceConfiguredEndpoint?(): Promise<string | undefined>;
  ignoreConfiguredEndpointUrls?: boolean;
}

export async function targetOfClient(client: S3ClientLike): Promise<Target> {
  const config = client.config as ClientConfig;
  const given = await config.endpoint?.();
  const configured = config.ignoreConfiguredEndpointUrls ? undefined : await config.serviceConfiguredEndpoint?.();
  const url = given
    ? `${given.protocol}//${given.hostname}${given.port ? `:${given.port}` : ''}${given.path}`
    : configured;
  return placeOf(url ? parseEndpoint(url) : undefined, await config.region());
}

/** Access points and directory buckets have their own rules for hosts and signing, which only the SDK knows. */
export function isSpecialBucket(bucket: string): boolean {
  return SPECIAL_BUCKET.test(bucket);
}

export function isDirectoryBucket(bucket: string): boolean {
  return /--xa?-s3$/.test(bucket);
}

export function isRegionName(text: string): boolean {
  return /^[\w-]{1,64}$/.test(text);
}

function placeOf(endpoint: URL | undefined, region: string): Target {
  if (!isRegionName(region)) throw usageError(`"${region}" is not a region`, 'Write it like eu-west-1.');
  if (endpoint && !AWS_HOST.test(endpoint.hostname)) {
    const host = endpoint.host.replace(/^localhost\b/, '127.0.0.1');
    const site = host + endpoint.pathname.replace(/\/$/, '');
    return { endpoint, region, aws: false, provider: providerAt(endpoint.hostname), site };
  }
  const partition = /^(cn|us-gov|us-iso\w*|eu-iso\w*|eusc)-/.exec(region)?.[1];
  return { endpoint, region, aws: true, provider: AWS, site: partition ? `aws-${partition}` : 'aws' };
}

function parseEndpoint(text: string): URL {
  const spelled = text.includes('://') ? text.trim() : `https://${text.trim()}`;
  const url = URL.canParse(spelled) ? new URL(spelled) : undefined;
  if (text.includes('@')) throw usageError('an endpoint cannot hold a user or password', 'Put the keys in a profile.');
  if (url && /^https?:$/.test(url.protocol) && !url.search) return url;
  throw usageError(`"${text}" is not an endpoint`, 'Write it like https://s3.example.com.');
}
