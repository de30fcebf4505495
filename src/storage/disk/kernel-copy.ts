import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants, copyFileSync, renameSync, statSync, unlinkSync, utimesSync } from 'node:fs';
import { copyFile, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { unattended } from '../../common/deferred.js';
import { CrossbucketError } from '../../common/errors.js';
import { KiB, MiB } from '../../common/units.js';
import type { CopyCall } from '../fast-paths.js';
import type { ObjectInfo } from '../storage.js';
import { versionOf } from './file-info.js';
import { fileTime, PERMISSION_BITS, type Tree } from './tree.js';

const FLAGS = constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE;
export const SMALL_FILE: number = 128 * KiB;
const QUICK_SIZE = 64 * MiB;
const WATCH_MS = 50;
const CHILD_PROGRAM = `
try { require('node:fs').copyFileSync(process.argv[1], process.argv[2], ${FLAGS}); }
catch ({ code, message }) { console.log(JSON.stringify({ code, message })); process.exitCode = 1; }`;

/** Copies by reflink or inside the kernel, to a path that must not exist. */
export function kernelCopy(from: string, to: string, size: number, call: CopyCall): Promise<void> {
  return size <= QUICK_SIZE ? copyFile(from, to, FLAGS) : copyInChild(from, to, call);
}

/** All steps of a copy to a new name, at once. False, with nothing left behind, if anything is out of the ordinary. */
export function copyNewFile(
  source: ObjectInfo,
  { from, to, temporary }: Record<'from' | 'to' | 'temporary', string>,
  tree: Tree,
): boolean {
  try {
    if (!tree.isFree(to)) return false;
    copyFileSync(from, temporary, constants.COPYFILE_EXCL);
    const stats = statSync(from, { bigint: true });
    // The copy has its source's mode, and must not keep more of it than the permissions.
    if (versionOf(stats) === source.version && (Number(stats.mode) & 0o7777) <= PERMISSION_BITS) {
      utimesSync(temporary, Date.now() / 1000, fileTime(source.modified));
      renameSync(temporary, to);
      return true;
    }
  } catch {
    // The slower way meets the same error, and explains it.
  }
  try {
    unlinkSync(temporary);
  } catch {
    // It was never made.
  }
  return false;
}

/** Node cannot interrupt `copyFile`, but it can stop, continue and kill a process that calls it. */
async function copyInChild(from: string, to: string, call: CopyCall): Promise<void> {
  const child = spawn(process.execPath, ['-e', CHILD_PROGRAM, '--', from, to], {
    stdio: ['ignore', 'pipe', 'ignore'],
    env: { ELECTRON_RUN_AS_NODE: '1' },
  });
  const report = unattended(child.stdout.toArray());
  const closed = unattended(once(child, 'close'));
  const canFreeze = process.platform !== 'win32';
  try {
    while (!(await Promise.race([closed, sleep(WATCH_MS)]))) {
      call.signal.throwIfAborted();
      const held = call.pace?.((await stat(to).catch(() => undefined))?.size ?? 0);
      if (held && canFreeze) child.kill('SIGSTOP');
      await held;
      if (held && canFreeze) child.kill('SIGCONT');
    }
  } finally {
    child.kill('SIGKILL');
    await closed;
  }
  if (child.exitCode === 0) return;
  const text = Buffer.concat(await report).toString();
  if (text.startsWith('{')) throw Object.assign(new Error(), JSON.parse(text));
  throw new CrossbucketError('CopyInterrupted', 'the copy was cut short', {
    action: child.signalCode ? 'retry' : 'fail',
  });
}
