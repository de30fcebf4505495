import { constants } from 'node:fs';
import { access, type FileHandle, open, realpath, stat } from 'node:fs/promises';
import { extname, resolve } from 'node:path';
import { ignoring } from '../../common/errors.js';

/** Where rows go while the run lasts. */
interface Draft {
  handle: FileHandle;
  path: string;
  /** The name that it gets in the end; none for a pipe or a device, which is written in place. */
  finalPath?: string;
}

const DESCRIPTOR = /^\/(dev\/(stdout|stderr|fd\/)|proc\/)/;

export function isDraftOf(finalPath: string, path: string): boolean {
  return path !== finalPath && path.replace(/\.partial(-\d+)?(?=(\.[^./]*)?$)/, '') === finalPath;
}

/** Opens `report.partial.csv` for `report.csv`. It replaces nothing, not even the draft of a run that was killed. */
export async function openDraft(path: string): Promise<Draft> {
  const existing = await stat(path).catch(ignoring('ENOENT'));
  // A folder takes this way too, and the system refuses it.
  if ((existing && !existing.isFile()) || /(^|\/)$/.test(path) || DESCRIPTOR.test(resolve(path))) {
    return { handle: await open(path, 'a'), path };
  }
  if (existing) await access(path, constants.W_OK);

  const finalPath = existing ? await realpath(path) : resolve(path);
  const extension = extname(finalPath);
  const stem = finalPath.slice(0, finalPath.length - extension.length);
  for (let attempt = 1; ; attempt++) {
    const draftPath = `${stem}.partial${attempt > 1 ? `-${attempt}` : ''}${extension}`;
    const handle = await open(draftPath, 'wx', existing ? existing.mode & 0o777 : 0o666).catch(ignoring('EEXIST'));
    if (handle) return { handle, path: draftPath, finalPath };
  }
}
