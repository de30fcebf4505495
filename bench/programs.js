import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const GNU_TIME = '/usr/bin/time';

const root = join(import.meta.dirname, '..');

export const packageIn = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));

/** The paths of the programs to measure. */
export function findPrograms({ contenders }) {
  const crossbucket = join(root, packageIn('.').bin.crossbucket);
  if (!existsSync(GNU_TIME)) throw new Error(`${GNU_TIME} is missing. Install GNU time: apt-get install time`);
  if (contenders.includes('crossbucket') && !existsSync(crossbucket))
    throw new Error('crossbucket is not built. Run: npm run build');
  return { crossbucket, rclone: process.env.RCLONE || fetchRclone() };
}

function fetchRclone() {
  try {
    return execFileSync(join(import.meta.dirname, 'get-rclone'), { encoding: 'utf8' }).trim();
  } catch (cause) {
    throw new Error('rclone could not be fetched from Debian. Set RCLONE to the path of a current one.', { cause });
  }
}
