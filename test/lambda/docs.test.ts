import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createHandler } from '../../src/lambda/index.js';
import { createBucket, objectsNamed, tempFolder, useEnv } from '../support/index.js';
import { notification } from './events.js';

const ROOT = join(import.meta.dirname, '../..');

it('runs the examples of docs/lambda.md', async () => {
  const [logs, archive] = [
    await createBucket('alice', objectsNamed(['2024/a', '2024/tmp/b', '2024/c.tmp'])),
    await createBucket('alice'),
  ];
  useEnv({ env: { AWS_PROFILE: 'alice' } });
  const page = readFileSync(join(ROOT, 'docs/lambda.md'), 'utf8')
    .replaceAll('s3://logs/', `s3://${logs.name}/`)
    .replaceAll('s3://archive/', `s3://${archive.name}/`);
  const example = (language: string) => page.split(`\`\`\`${language}\n`)[1].split('```')[0];

  const file = join(tempFolder(), 'example.ts');
  writeFileSync(file, example('ts').replace('crossbucket/lambda', join(ROOT, 'src/lambda/index.ts')));
  await (await import(file)).handler(notification(logs, ['2024/a', '2024/tmp/b']));
  expect(await archive.keys()).toEqual(['logs/a']);

  await createHandler()(JSON.parse(example('json')));
  expect(await archive.keys()).toEqual(['logs/a', 'logs/tmp/b']);
});
