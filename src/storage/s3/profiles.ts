import { join } from 'node:path';
import { getHomeDir, getProfileName, loadSharedConfigFiles, readFile } from '@smithy/core/config';
import { usageError } from '../../common/errors.js';

export type Section = Readonly<Record<string, string | undefined>>;

export interface Profile {
  name: string;
  /** Asked for by name, so its settings outrank the environment's. */
  named: boolean;
  values: Section;
  /** The `services` section that it points to. */
  services: Section;
}

/** The named profile, which must exist, or else the usual one, which may be empty. */
export async function loadProfile(named: string | undefined): Promise<Profile> {
  const { configFile, credentialsFile } = await loadSharedConfigFiles({ ignoreCache: true });
  await assertReadable('config', process.env.AWS_CONFIG_FILE);
  await assertReadable('credentials', process.env.AWS_SHARED_CREDENTIALS_FILE);
  const name = named ?? getProfileName({});
  const names = [...new Set([...Object.keys(configFile), ...Object.keys(credentialsFile)])];
  if (named !== undefined && !names.includes(name)) {
    const profiles = names.filter((other) => !/^(services|sso-session)\./.test(other));
    const cure = profiles.length
      ? `Use one of: ${profiles.slice(0, 10).join(', ')}.`
      : 'Make it with `aws configure --profile`.';
    throw usageError(`there is no AWS profile "${name}"`, cure);
  }
  const values = { ...tidied(configFile[name]), ...tidied(credentialsFile[name]) };
  return { name, named: named !== undefined, values, services: tidied(configFile[`services.${values.services}`]) };
}

/** A setting that both the environment and the profile can give. */
export function preferred(profile: Profile, inProfile?: string, inEnvironment?: string): string | undefined {
  return (profile.named ? inProfile || inEnvironment : inEnvironment || inProfile) || undefined;
}

/** The SDK looks for this in the default profile only, whichever profile a client is given. */
export function configuredEndpoint(profile: Profile, service: 's3' | 'sts'): string | undefined {
  const { env } = process;
  const ignored = preferred(
    profile,
    profile.values.ignore_configured_endpoint_urls,
    env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS,
  );
  if (ignored?.toLowerCase() === 'true') return undefined;
  const inProfile = profile.services[`${service}.endpoint_url`] || profile.values.endpoint_url;
  return preferred(profile, inProfile, env[`AWS_ENDPOINT_URL_${service.toUpperCase()}`] || env.AWS_ENDPOINT_URL);
}

/** The SDK takes such a file for empty. With its endpoint lost, a profile's requests would go to AWS. */
async function assertReadable(name: string, chosen: string | undefined): Promise<void> {
  const path = chosen?.replace(/^~(?=\/)/, getHomeDir) || join(getHomeDir(), '.aws', name);
  const text = await readFile(path).catch(() => '');
  if (text.includes('\0')) throw usageError(`${path} is in UTF-16 or UTF-32`, 'Save it as UTF-8.');
  if (/\r[^\r\n]/.test(text)) throw usageError(`${path} ends its lines with CR alone`, 'Save it with LF or CRLF.');
}

/** Names in lower case, as the AWS CLI reads them, and values without the quotes of a pasted shell line. */
function tidied(section: Section = {}): Section {
  return Object.fromEntries(
    Object.entries(section).map(([name, value]) => [name.toLowerCase(), value?.replace(/^"([^"]*)"$/, '$1')]),
  );
}
