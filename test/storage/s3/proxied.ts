import { cleanUpLater, sdkClient, startFaultProxy } from '../../support/index.js';
import { openS3 } from '../kit.js';

export const LANES = ['direct', 'SDK'];

/** One of alice's buckets, behind a new fault proxy. */
export async function proxied(bucket: { name: string }, settings = {}, lane = 'direct') {
  const proxy = await startFaultProxy();
  const client = lane === 'SDK' ? sdkClient('alice', { endpoint: proxy.url }) : undefined;
  cleanUpLater(() => client?.destroy());
  const access = client ? { client } : { profile: 'alice', endpointUrl: proxy.url };
  return { proxy, storage: await openS3(bucket.name, { ...access, ...settings }) };
}
