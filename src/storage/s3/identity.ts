import { CrossbucketError, messageOf, usageError } from '../../common/errors.js';
import { type CredentialSource, isPassing } from './credential-cache.js';
import type { Network } from './network.js';
import { configuredEndpoint, loadProfile, type Profile } from './profiles.js';
import { loadSdk, QUIET_LOGGER, sdkHandler } from './sdk.js';
import type { Credentials, S3Settings } from './settings.js';
import type { Target } from './target.js';

const STS_TIMEOUT_MS = 30_000;

export interface IdentityContext {
  profile: Profile;
  target: Target;
  network: Network;
}

/** Nothing for a side that signs no request. */
export function credentialSource(settings: S3Settings, context: IdentityContext): CredentialSource | undefined {
  const { credentials, roleArn, externalId } = settings;
  if (settings.noSignRequest) return undefined;
  const given = typeof credentials === 'function' ? credentials : credentials && (() => credentials);
  const base = given ?? (() => ambientCredentials(context));
  return roleArn ? async () => assumeRole(await base(), roleArn, externalId, context) : base;
}

/** The keys in `PREFIX_ACCESS_KEY_ID` and its companions. */
export function keysInEnvironment(prefix: string): Credentials | undefined {
  const read = (name: string): string | undefined => process.env[`${prefix}_${name}`]?.trim() || undefined;
  const [accessKeyId, secretAccessKey] = [read('ACCESS_KEY_ID'), read('SECRET_ACCESS_KEY')];
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken: read('SESSION_TOKEN') };
  if (!accessKeyId && !secretAccessKey) return undefined;
  throw usageError(`only one of ${prefix}_ACCESS_KEY_ID and ${prefix}_SECRET_ACCESS_KEY is set`, 'Set both.');
}

/** Plain keys are taken without loading the SDK. Files are read anew, as a refresh may find new keys there. */
async function ambientCredentials(context: IdentityContext): Promise<Credentials> {
  const { name, named } = context.profile;
  const inEnvironment = named ? undefined : keysInEnvironment('AWS');
  if (inEnvironment) return inEnvironment;
  const { values } = await loadProfile(named ? name : undefined);
  const { aws_access_key_id: accessKeyId, aws_secret_access_key: secretAccessKey } = values;
  if (accessKeyId && secretAccessKey && !values.role_arn) {
    return { accessKeyId, secretAccessKey, sessionToken: values.aws_session_token };
  }
  const { fromIni, fromNodeProviderChain } = await loadSdk(() => import('@aws-sdk/credential-providers'));
  const usesSts = Boolean(values.role_arn || process.env.AWS_ROLE_ARN) && !values.sso_session && !values.sso_start_url;
  const clientConfig = usesSts ? stsConfig(context) : { requestHandler: sdkHandler(context.network, STS_TIMEOUT_MS) };
  const init = { ignoreCache: true, logger: QUIET_LOGGER, clientConfig };
  return named ? fromIni({ ...init, profile: name })() : fromNodeProviderChain(init)();
}

async function assumeRole(
  masterCredentials: Credentials,
  RoleArn: string,
  ExternalId: string | undefined,
  context: IdentityContext,
): Promise<Credentials> {
  const { fromTemporaryCredentials } = await loadSdk(() => import('@aws-sdk/credential-providers'));
  const params = { RoleArn, ExternalId, RoleSessionName: 'crossbucket' };
  try {
    return await fromTemporaryCredentials({ masterCredentials, params, clientConfig: stsConfig(context) })();
  } catch (error) {
    if (error instanceof CrossbucketError) throw error;
    const { name } = error as Error;
    throw new CrossbucketError('AssumeRoleFailed', `cannot assume ${RoleArn} (${name}: ${messageOf(error)})`, {
      action: isPassing(error) ? 'retry' : 'stop',
      cure: "The role's trust policy must allow sts:AssumeRole to this identity, with the same --external-id.",
    });
  }
}

/** A server that is not AWS has its own STS, and its keys must never be shown to AWS. */
function stsConfig({ profile, target, network }: IdentityContext) {
  const dedicated = process.env.AWS_ENDPOINT_URL_STS || profile.services['sts.endpoint_url'];
  const endpoint = target.aws ? configuredEndpoint(profile, 'sts') : dedicated || target.endpoint?.href;
  const requestHandler = sdkHandler(network, STS_TIMEOUT_MS);
  return { region: target.region, endpoint, ignoreConfiguredEndpointUrls: true, requestHandler, logger: QUIET_LOGGER };
}
