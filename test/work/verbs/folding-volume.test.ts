import { expect, it, vi } from 'vitest';
import { move, sync } from '../../../src/index.js';
import { outcomeOf, success } from '../../support/index.js';
import { inMemory, onDisk, results } from './places.js';

// As on macOS, a name finds an entry that differs from it only in case or Unicode form.
vi.mock('node:fs/promises', async (original) => {
  const real = await original();
  const { readdirSync, existsSync } = await import('node:fs');
  const { basename, dirname, join } = await import('node:path');
  const fold = (name) => name.normalize().toLowerCase();
  const found = (path) => {
    if (existsSync(path)) return path;
    const folder = found(dirname(path));
    const names = existsSync(folder) ? readdirSync(folder) : [];
    return join(folder, names.find((name) => fold(name) === fold(basename(path))) ?? basename(path));
  };
  const folding = ['lstat', 'stat', 'mkdir', 'open', 'unlink'].map((name) => [
    name,
    (path, ...rest) => real[name](found(path), ...rest),
  ]);
  return { ...real, ...Object.fromEntries(folding), rename: (from, to) => real.rename(found(from), found(to)) };
});

it.each([
  ['case', { 'A.txt': '1', 'a.txt': '2' }],
  ['Unicode form', { 'caf\u00e9': '1', 'cafe\u0301': '2' }],
])('reports two keys that differ only in %s, and keeps the one that did not land', async (_, objects) => {
  const [from, to] = [await inMemory(objects), onDisk()];
  const outcome = await outcomeOf(move(from.at(), to.at(), { recursive: true }));
  expect(Object.values(results(outcome)).sort()).toEqual(['NameCollision', 'moved']);
  expect({ ...(await from.contents()), ...(await to.contents()) }).toEqual(objects);
});

it('does not delete a file as an extra after its name has changed case at the source', async () => {
  const [from, to] = [await inMemory({ 'Notes.txt': 'new' }), onDisk({ 'notes.txt': 'old' })];
  await success(sync(from.at(), to.at(), { delete: true }));
  expect(await to.contents()).toEqual({ 'Notes.txt': 'new' });
});
