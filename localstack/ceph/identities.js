// Who exists on the local gateway. None of this is secret: it listens on loopback only.

export const ACCOUNTS = ['alice', 'bob', 'carol'];

export const credentialsOf = (account) => ({ accessKeyId: account, secretAccessKey: `${account}-secret` });

/** The roles that carol may assume, and what each may do on every bucket. */
export const ROLES = {
  reader: ['s3:Get*', 's3:List*'],
  writer: ['s3:*'],
};

export const roleArn = (role) => `arn:aws:iam:::role/${role}`;

export const KMS_KEY_IDS = ['test-key-1', 'test-key-2'];
