import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { cleanEnv, createBucket, distFolder, tempFolder } from '../support/index.js';
import { SHAPES } from './kit.js';

const pathOf = (name: string) => fileURLToPath(new URL(name, import.meta.url));

it('leaks no socket, file, timer or listener over 200 Works that end in every way', { timeout: 120_000 }, async () => {
  const bucket = await createBucket('alice', { small: SHAPES.small, piped: SHAPES.piped });
  const folder = tempFolder({ file: 'file' });
  const node = ['--require', pathOf('../support/setup/loopback-only.cjs'), pathOf('many-works.js')];
  const args = [...node, join(distFolder, 'index.js'), bucket.url(), folder];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { env: cleanEnv(), timeout: 110_000 });

  const { statuses, before, after } = JSON.parse(stdout);
  expect(statuses).toEqual({ done: 125, failed: 25, aborted: 25, suspended: 25 });
  expect(after).toEqual({ ...before, resources: [], abortListeners: 0 });
  // Node warns here of too many listeners, and of files that only the garbage collector closed.
  expect(stderr).toBe('');
  expect(readdirSync(folder).filter((name) => name.startsWith('.'))).toEqual([]);
});
