import { execFile } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { cleanEnv, distFolder, tempFolder } from '../support/index.js';

test('the demo of npm start copies between its two servers, and checks the copy', { timeout: 180_000 }, async () => {
  const cwd = tempFolder({ 'package.json': '{ "type": "module" }' });
  cpSync('scripts', join(cwd, 'scripts'), { recursive: true });
  symlinkSync(distFolder, join(cwd, 'dist'));
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'));
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['scripts/demo.js'], { cwd, env: cleanEnv() });
  expect(stdout).toMatch(/Checked: all \d+ objects arrived/);
  expect(stderr).toMatch(/^(progress: .*\n)*Done: \d+ copied.*\n$/);
});
