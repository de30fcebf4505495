import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { crossbucket, readFolder, tempFolder, writeFiles } from '../../support/index.js';

test('one bad name does not hide its folder on a mount that gives no types', async () => {
  const [source, dest] = [tempFolder(), tempFolder()];
  for (const folder of [source, dest]) writeFiles(folder, { 'sub/good': 'x' });
  writeFileSync(Buffer.concat([Buffer.from(join(source, 'sub/')), Buffer.from([0xff])]), 'y');
  const nodeArgs = ['--require', join(import.meta.dirname, 'typeless-entries.cjs')];
  const { code, stderr } = await crossbucket(['sync', source, dest, '--delete'], { nodeArgs });
  expect([code, stderr]).toEqual([1, expect.stringContaining('not valid UTF-8')]);
  expect(await readFolder(dest)).toEqual({ 'sub/good': 'x' });
});
