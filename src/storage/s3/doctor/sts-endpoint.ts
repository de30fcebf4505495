import type { IdentityContext } from '../identity.js';
import { configuredEndpoint } from '../profiles.js';

const AWS_STS_HOST = /(^|\.)sts(-fips)?\.([\w-]+\.)*(amazonaws\.com(\.cn)?|api\.aws)$/;
const DOMAINS: Readonly<Record<string, string>> = {
  aws: 'amazonaws.com',
  'aws-us-gov': 'amazonaws.com',
  'aws-cn': 'amazonaws.com.cn',
};

/**
 * Where a side may be asked who it is. Nobody told us to ask, and the environment's endpoints may be meant
 * for the other side: so AWS's keys go to AWS alone, and another server's only to where its own settings point.
 */
export function stsEndpointOf({ profile, target }: Pick<IdentityContext, 'profile' | 'target'>): URL | undefined {
  if (target.provider.host) return undefined;
  if (!target.aws) {
    const endpoint = urlOf(profile.services['s3.endpoint_url'] || profile.values.endpoint_url);
    const isProfilesServer = endpoint?.origin === target.endpoint?.origin;
    return (isProfilesServer && urlOf(profile.services['sts.endpoint_url'])) || target.endpoint;
  }
  const configured = urlOf(configuredEndpoint(profile, 'sts'));
  if (configured && AWS_STS_HOST.test(configured.hostname)) return configured;
  const domain = DOMAINS[target.site];
  return domain ? new URL(`https://sts${target.fips ? '-fips' : ''}.${target.region}.${domain}`) : undefined;
}

function urlOf(text: string | undefined): URL | undefined {
  return text && URL.canParse(text) ? new URL(text) : undefined;
}
