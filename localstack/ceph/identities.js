// Who exists on the local gateway. None of this is secret: it listens on loopback only.

export const ACCOUNTS = ['alice', 'bob', 'carol'];

export const credentialsOf = (account) => ({ accessKeyId: account, secretAccessKey: `${account}-secret` });

/** carol may assume each of these. */
export const ROLES = {
  reader: { actions: ['s3:Get*', 's3:List*'] },
  writer: { actions: ['s3:*'] },
  partner: { actions: ['s3:Get*', 's3:List*'], externalId: 'partner-external-id' },
};

export const roleArn = (role) => `arn:aws:iam:::role/${role}`;

export const KMS_KEY_IDS = ['test-key-1', 'test-key-2'];
