import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { type Content, comparable } from './bytes.js';
import { cleanUpLater } from './lifetime.js';

/** A new folder that is removed after the test. A path that ends in `/` is an empty folder. */
export function tempFolder(files: Record<string, Content> = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'crossbucket-test-')));
  cleanUpLater(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder: string, files: Record<string, Content>) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    const isFolder = name.endsWith('/');
    mkdirSync(isFolder ? path : dirname(path), { recursive: true });
    if (!isFolder) writeFileSync(path, content);
  }
}

/** Every file, hidden ones too, as `{ path: comparable(content) }`; an empty folder as `{ 'path/': '' }`. */
export const readFolder = (folder: string): Record<string, string> => Object.fromEntries(entriesUnder(folder, ''));

function entriesUnder(root: string, prefix: string) {
  const children = readdirSync(join(root, prefix), { withFileTypes: true });
  if (children.length === 0 && prefix !== '') return [[prefix, '']];
  return children.flatMap((child) => {
    const name = prefix + child.name;
    if (child.isDirectory()) return entriesUnder(root, `${name}/`);
    return [[name, child.isFile() ? comparable(readFileSync(join(root, name))) : '<not a regular file>']];
  });
}
