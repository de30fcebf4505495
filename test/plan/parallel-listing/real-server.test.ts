import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { listInParallel } from '../../../src/plan/parallel-listing/index.js';
import { createBucket } from '../../support/index.js';
import { inOrder, keySpace } from './key-spaces.js';

test('a real server takes the invented start keys, and every key comes once', async () => {
  const keys = inOrder(['dated', 'non-ASCII', 'emoji and wide letters'].flatMap((name) => keySpace(name, 40)));
  const bucket = await createBucket('alice', Object.fromEntries(keys.map((key) => [key, ''])));
  const starts = [];
  async function* open(StartAfter) {
    starts.push(StartAfter);
    let page = {};
    do {
      const position = page.IsTruncated ? { ContinuationToken: page.NextContinuationToken } : { StartAfter };
      page = await bucket.send(ListObjectsV2Command, { MaxKeys: 5, ...position });
      yield (page.Contents ?? []).map(({ Key }) => ({ key: Key }));
    } while (page.IsTruncated);
  }

  const listed = [];
  for await (const page of listInParallel(open, { prefix: '' })) listed.push(...page.map(({ key }) => key));
  expect(listed).toEqual(keys);
  expect(starts.filter((start) => start && !keys.includes(start)).length).toBeGreaterThan(0);
});
