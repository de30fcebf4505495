import { expect, test } from 'vitest';
import { granteesOf, grantHeaders } from '../../../src/storage/s3/grants.js';

test('an ACL becomes the headers that S3 documents', () => {
  const grantees = granteesOf([
    { type: 'id', grantee: '1', permission: 'FULL_CONTROL' },
    { type: 'email', grantee: 'a@example.com', permission: 'READ_ACP' },
    { type: 'uri', grantee: 'http://group', permission: 'READ_ACP' },
  ]);
  expect(grantHeaders(grantees)).toEqual({
    'x-amz-grant-full-control': 'id="1"',
    'x-amz-grant-read-acp': 'emailAddress="a@example.com",uri="http://group"',
  });
});
