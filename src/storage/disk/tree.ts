import type { Stats } from 'node:fs';
import { chmod, link, lstat, mkdir, readdir, rename, rmdir, stat, unlink, utimes } from 'node:fs/promises';
import { basename, dirname, join, sep } from 'node:path';
import { CrossbucketError, codeOf, existsError, ignoring } from '../../common/errors.js';
import type { WriteOptions } from '../storage.js';
import { conflictError } from './errors.js';
import { isTemporaryName, type TemporaryKind, TemporaryNames } from './temporary-names.js';

const FOLDERS_REMEMBERED = 10_000;
export const PERMISSION_BITS = 0o777;
const WINDOWS_UNSAFE = /[\\:*?"<>|]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;
const NO_HARD_LINKS = ['EPERM', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS'];

/** The folder tree under a root: where a key lies in it, and how a finished file takes its place. */
export class Tree {
  readonly root: string;
  readonly names: TemporaryNames = new TemporaryNames();
  readonly #folders = new Map<string, Promise<void>>();
  readonly #placing = new Map<string, Promise<unknown>>();

  constructor(root: string) {
    this.root = root;
  }

  /** Refuses keys that would land outside the root, or on the file of another key. */
  pathOf(key: string): string {
    if (key === '') return this.root;
    const segments = (key.endsWith('/') ? key.slice(0, -1) : key).split('/');
    const unusable = segments.find(isUnusableName);
    if (unusable === undefined) return (this.root.endsWith(sep) ? this.root : this.root + sep) + segments.join(sep);
    const what = unusable === '' ? 'an empty name (a leading or doubled slash)' : `the name "${unusable}"`;
    throw new CrossbucketError('InvalidKey', `a path on disk cannot hold ${what}`, {
      cure: 'Copy this object on its own, to another name, or exclude it.',
    });
  }

  /** A new name beside `path`, in a folder that exists. */
  async temporaryFor(path: string, kind: TemporaryKind): Promise<string> {
    await this.makeFolder(dirname(path));
    return join(dirname(path), this.names.next(kind));
  }

  makeFolder(path: string): Promise<void> {
    const known = this.#folders.get(path);
    if (known) return known;
    if (this.#folders.size >= FOLDERS_REMEMBERED) this.#folders.clear();
    const making = this.#makeFolder(path);
    this.#folders.set(path, making);
    making.catch(() => this.#folders.delete(path));
    return making;
  }

  /** Gives a temporary file its time and permissions, then its name. */
  async publish(temporary: string, path: string, { attributes, modified, createOnly }: WriteOptions): Promise<void> {
    await stamp(temporary, attributes.mtime ?? modified);
    if (attributes.mode !== undefined) await setMode(temporary, attributes.mode);
    await this.place(temporary, path, { createOnly, keepMode: attributes.mode === undefined });
  }

  place(from: string, path: string, options: PlaceOptions): Promise<void> {
    return this.inTurn(path, () => place(from, path, options));
  }

  /** One at a time per name, however it is spelled, so that each sees what the last one left. */
  async inTurn<T>(path: string, act: () => Promise<T>): Promise<T> {
    const folded = path.normalize().toLowerCase();
    const placing = this.#placing.get(folded)?.then(act, act) ?? act();
    this.#placing.set(folded, placing);
    try {
      return await placing;
    } finally {
      if (this.#placing.get(folded) === placing) this.#placing.delete(folded);
    }
  }

  /** Removes `folder` and the folders above it, while they are empty and lie below `limit`. */
  async prune(folder: string, limit: string): Promise<void> {
    const inside = limit.endsWith(sep) ? limit : limit + sep;
    for (let path = folder; path.startsWith(inside) && path !== inside; path = dirname(path)) {
      if (!(await this.removeIfEmpty(path).catch(() => false))) return;
    }
  }

  async removeIfEmpty(folder: string): Promise<boolean> {
    try {
      await rmdir(folder).catch(ignoring('ENOENT'));
      this.#folders.delete(folder);
      return true;
    } catch (error) {
      return ignoring('ENOTEMPTY', 'EEXIST')(error) ?? false;
    }
  }

  async #makeFolder(path: string): Promise<void> {
    if (path === this.root) return void (await mkdir(path, { recursive: true }));
    await this.makeFolder(dirname(path));
    try {
      await mkdir(path);
    } catch (error) {
      ignoring('EEXIST')(error);
      if (!(await stat(path)).isDirectory()) throw conflictError(`${path} is a file, and a folder is needed there`);
      await assertSpelledSo(path);
    }
  }
}

interface PlaceOptions {
  createOnly?: boolean;
  /** A file that is replaced hands on its permissions, so that a private one stays private. */
  keepMode?: boolean;
}

async function place(from: string, path: string, { createOnly, keepMode }: PlaceOptions): Promise<void> {
  const existing = await lstat(path).catch(ignoring('ENOENT'));
  if (existing) {
    await assertReplaceable(path, existing);
    if (createOnly) throw existsError();
    if (keepMode && existing.isFile()) await setMode(from, existing.mode);
  }
  if (createOnly && (await linkNew(from, path))) await unlink(from);
  else await rename(from, path);
}

/** Unlike a rename, a link cannot replace a file. False where the file system has no links. */
async function linkNew(from: string, path: string): Promise<boolean> {
  try {
    await link(from, path);
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') throw existsError();
    return ignoring(...NO_HARD_LINKS)(error) ?? false;
  }
}

async function assertReplaceable(path: string, existing: Stats): Promise<void> {
  if (existing.isDirectory()) throw conflictError(`${path} is a folder, and a file is needed there`);
  if (!existing.isFile() && !existing.isSymbolicLink()) {
    throw new CrossbucketError('SpecialFile', `${path} is a device, pipe or socket`, {
      cure: 'To write into it, copy to - and redirect the output.',
    });
  }
  await assertSpelledSo(path);
}

/** Some volumes ignore case or Unicode form, so what answers to this name may belong to another key. */
async function assertSpelledSo(path: string): Promise<void> {
  const [folder, name] = [dirname(path), basename(path)];
  const spellings = new Set([name.toUpperCase(), name.toLowerCase(), name.normalize('NFC'), name.normalize('NFD')]);
  spellings.delete(name);
  const answers = await Promise.all([...spellings].map((other) => lstat(join(folder, other)).catch(() => undefined)));
  if (!answers.some(Boolean) || (await readdir(folder)).includes(name)) return;
  throw new CrossbucketError('NameCollision', `${path} is taken by a name that differs only in case or accents`, {
    cure: 'Use a case-sensitive volume, or exclude one of the two.',
  });
}

export async function stamp(path: string, milliseconds: number | undefined): Promise<void> {
  if (milliseconds === undefined) return;
  await utimes(path, new Date(), fileTime(milliseconds)).catch(ignoring('EPERM', 'ENOTSUP'));
}

/** A fraction gets half a microsecond more, as Node 20 cuts it off at microseconds after rounding it in binary. */
export function fileTime(milliseconds: number): Date | number {
  if (milliseconds < 0) return new Date(milliseconds);
  return milliseconds / 1000 + (milliseconds % 1000 === 0 ? 0 : 5e-7);
}

async function setMode(path: string, mode: number): Promise<void> {
  await chmod(path, mode & PERMISSION_BITS).catch(ignoring('EPERM', 'ENOTSUP'));
}

function isUnusableName(name: string): boolean {
  if (name === '' || name === '.' || name === '..' || name.includes('\0') || isTemporaryName(name)) return true;
  return process.platform === 'win32' && WINDOWS_UNSAFE.test(name);
}
