import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './daemons.js';
import { ACCOUNTS, credentialsOf, ROLES } from './identities.js';

const allow = (statement) => JSON.stringify({ Version: '2012-10-17', Statement: [{ Effect: 'Allow', ...statement }] });

export async function createAccountsAndRoles(cluster) {
  const admin = (...args) => run(cluster, 'radosgw-admin', ...args);
  for (const account of ACCOUNTS) {
    const { accessKeyId, secretAccessKey } = credentialsOf(account);
    const keys = [`--access-key=${accessKeyId}`, `--secret-key=${secretAccessKey}`];
    await admin('user', 'create', `--uid=${account}`, `--display-name=${account}`, '--max-buckets=0', ...keys);
  }
  for (const [role, actions] of Object.entries(ROLES)) {
    const trust = allow({ Principal: { AWS: ['arn:aws:iam:::user/carol'] }, Action: ['sts:AssumeRole'] });
    const rights = allow({ Action: actions, Resource: 'arn:aws:s3:::*' });
    await admin('role', 'create', `--role-name=${role}`, `--assume-role-policy-doc=${trust}`);
    await admin('role-policy', 'put', `--role-name=${role}`, '--policy-name=rights', `--policy-doc=${rights}`);
  }
}

export const profilesFile = (cluster) => join(cluster.folder, 'aws-config');

/** An AWS config file with a profile for each account, for trying things by hand. */
export function writeProfiles(cluster) {
  const profiles = ACCOUNTS.map((account) => {
    const { accessKeyId, secretAccessKey } = credentialsOf(account);
    return `[profile ${account}]
region = us-east-1
endpoint_url = ${cluster.endpoint}
aws_access_key_id = ${accessKeyId}
aws_secret_access_key = ${secretAccessKey}
`;
  });
  writeFileSync(profilesFile(cluster), profiles.join('\n'));
}
