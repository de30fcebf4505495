import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { describe, expect, it } from 'vitest';
import { readJobFile } from '../../../src/work/job-file/index.js';
import { tempFolder } from '../../support/index.js';
import { buildSchema } from './build-schema.js';

const BIOME = createRequire(import.meta.url).resolve('@biomejs/biome/bin/biome');

describe("the job file's schema", () => {
  it('is in step with the options (to write it anew: npx vitest run job-file/schema --update)', async () => {
    const input = JSON.stringify(buildSchema());
    const text = execFileSync(process.execPath, [BIOME, 'format', '--stdin-file-path=schema.json'], { input });
    await expect(String(text)).toMatchFileSnapshot('../../../schema/jobs.schema.json');
  });

  it('agrees with the reader on what is a job file', async () => {
    const isValid = new Ajv().compile(JSON.parse(JSON.stringify(buildSchema())));
    const file = (job, top = {}) => ({
      version: 1,
      jobs: { a: { command: 'sync', source: 'x', destination: 'y', ...job } },
      ...top,
    });
    const good = [
      file({}, { $schema: 'jobs.schema.json', defaults: { deep: true, 'dest-profile': 'bob' } }),
      file({
        options: { delete: true, 'max-delete': 5, bwlimit: '1M', tag: { a: 1 }, metadata: ['a=b'] },
      }),
      file({
        command: 'copy',
        options: { filters: [{ exclude: '*' }, { include: 'a' }], also: ['z'], route: 'stream' },
      }),
      file({ command: 'rm', destination: undefined, options: { force: 'yes', exclude: 'a' } }),
    ];
    const bad = [
      file({}, { version: 2 }),
      file({}, { jobs: {} }),
      file({}, { defaults: { secretAccessKey: 'x' } }),
      file({ destination: undefined }),
      file({ command: 'rm' }),
      file({ delete: true }),
      file({ command: 'cp', options: { delete: true } }),
      file({ options: { delete: 'perhaps' } }),
      file({ options: { overwrite: 'ask' } }),
      file({ options: { deadline: '2030-01-01' } }),
      file({ options: { filters: [{ include: 'a', exclude: 'b' }] } }),
    ];
    for (const each of [...good, ...bad]) {
      const text = JSON.stringify(each);
      const reads = await readJobFile(join(tempFolder({ 'jobs.json': text }), 'jobs.json')).then(Boolean, () => false);
      expect([isValid(JSON.parse(text)), reads], text).toEqual([good.includes(each), good.includes(each)]);
    }
  });
});
