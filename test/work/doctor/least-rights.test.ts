import { expect, test } from 'vitest';
import { copy, move, sync, verify } from '../../../src/index.js';
import { createBucket } from '../../support/index.js';
import { grant } from './kit.js';

const [LIST, GET, PUT, DELETE] = ['s3:ListBucket', 's3:GetObject', 's3:PutObject', 's3:DeleteObject'];

test('the least rights that the docs give for each verb are enough', async () => {
  const [from, to] = await Promise.all([createBucket('alice', { a: 'a', b: 'b' }), createBucket('bob', { x: 'x' })]);
  const given = (source: string[], dest: string[]) =>
    Promise.all([from.setPolicy(grant('carol', source)), to.setPolicy(grant('carol', dest))]);
  const at = (key = '') => [from.url(key, 'carol'), to.url(key, 'carol')] as const;
  const stream = { route: 'stream' } as const;

  await given([GET], [PUT]);
  expect(await copy(...at('a'), stream).run()).toMatchObject({ copied: 1 });
  await given([LIST, GET], [PUT]);
  await copy(...at(), { ...stream, recursive: true }).run();
  expect(await to.keys()).toEqual(['a', 'b', 'x']);
  await given([LIST, GET], [LIST, PUT, DELETE]);
  expect(await sync(...at(), { ...stream, delete: true }).run()).toMatchObject({ deleted: 1 });
  await given([LIST, GET], [LIST, GET]);
  expect(await verify(...at(), { deep: true }).run()).toMatchObject({ same: 2 });
  await given([LIST, GET, DELETE], [PUT, GET]);
  await move(...at(), { ...stream, recursive: true }).run();
  expect([await from.keys(), await to.keys()]).toEqual([[], ['a', 'b']]);
});
