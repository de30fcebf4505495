import { chmodSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DiskStorage } from '../../src/storage/disk/disk-storage.js';
import { call, failureOf } from '../storage/kit.js';
import { cleanUpLater, contentsOf, crossbucket, readFolder, tempFolder } from '../support/index.js';

// Only the first few files of a job go the ordinary way, so those under `z` go through the thread.
const filler = Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`a/${index}`, `file ${index}`]));
const modeOf = (...path) => statSync(join(...path)).mode & 0o7777;

test('many small files keep their bytes, times and permissions, but not setuid', async () => {
  const files = { ...filler, 'z/old': 'old', 'z/private': 'private', 'z/setuid': 'setuid', 'z/taken': 'new' };
  const [source, target] = [tempFolder(files), tempFolder({ 'z/taken': 'what was there' })];
  const time = new Date('2019-03-04T05:06:07.250Z');
  utimesSync(join(source, 'z/old'), time, time);
  chmodSync(join(source, 'z/private'), 0o600);
  chmodSync(join(source, 'z/setuid'), 0o4755);

  const { code } = await crossbucket(['cp', '-r', `${source}/`, `${target}/`]);

  expect(code).toBe(0);
  expect(readFolder(target)).toEqual(contentsOf(files));
  expect(statSync(join(target, 'z/old')).mtime).toEqual(time);
  expect([modeOf(target, 'z/private'), modeOf(target, 'z/setuid')]).toEqual([0o600, 0o755]);
});

test('a folder in the way fails that file alone', async () => {
  const [source, target] = [tempFolder({ ...filler, z: 'file' }), tempFolder({ 'z/kept': 'kept' })];
  const { code } = await crossbucket(['cp', '-r', `${source}/`, `${target}/`]);
  expect(code).toBe(1);
  expect(readFolder(target)).toEqual(contentsOf({ ...filler, 'z/kept': 'kept' }));
});

test('a small file that changed after it was listed is refused, and leaves nothing', async () => {
  const [source, target] = [tempFolder({ ...filler, z: 'first' }), tempFolder()];
  const [from, to] = [new DiskStorage(source), new DiskStorage(target)];
  cleanUpLater(() => to.close());
  const [{ copy }] = to.copiersFrom(from);
  for (const key of Object.keys(filler)) await copy(await from.stat(key, call), key, {}, call);
  const listed = await from.stat('z', call);
  writeFileSync(join(source, 'z'), 'second');

  expect(await failureOf(copy(listed, 'z', {}, call))).toMatchObject({ code: 'ObjectChanged' });
  expect(readFolder(target)).toEqual(contentsOf(filler));
});
