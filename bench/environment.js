import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const ACCOUNTS = ['alice', 'bob'];

/** Gives every contender two dummy accounts on the model, and nothing of the user's own. */
export function environmentFor({ endpoint, caFile }, home) {
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    AWS_EC2_METADATA_DISABLED: 'true',
    // So that no client falls back to AWS itself.
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: 'us-east-1',
    RCLONE_CONFIG: '/dev/null',
    ...(caFile && { NODE_EXTRA_CA_CERTS: caFile, RCLONE_CA_CERT: caFile }),
  };
  let [config, credentials] = ['', ''];
  for (const account of ACCOUNTS) {
    config += `[profile ${account}]\nregion = us-east-1\nendpoint_url = ${endpoint}\n`;
    credentials += `[${account}]\naws_access_key_id = ${account}\naws_secret_access_key = secret\n`;
    const remote = {
      TYPE: 's3',
      PROVIDER: 'Minio',
      ENDPOINT: endpoint,
      ACCESS_KEY_ID: account,
      SECRET_ACCESS_KEY: 'secret',
    };
    for (const [name, value] of Object.entries(remote)) env[`RCLONE_CONFIG_${account.toUpperCase()}_${name}`] = value;
  }
  mkdirSync(join(home, '.aws'), { recursive: true });
  writeFileSync(join(home, '.aws/config'), config);
  writeFileSync(join(home, '.aws/credentials'), credentials);
  return env;
}
