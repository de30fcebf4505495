import type { BigIntStats } from 'node:fs';
import type { ObjectInfo } from '../storage.js';

/**
 * The change time is part of it because an edit can keep both the size and the modification time.
 * Its source text also runs in the thread of `SmallCopies`, so it may use nothing from outside itself.
 */
export function versionOf(stats: BigIntStats): string {
  return `${stats.ino}-${stats.size}-${stats.mtimeNs}-${stats.ctimeNs}`;
}

export function infoOf(key: string, stats: BigIntStats): ObjectInfo {
  const modified = Number(stats.mtimeNs / 1000n) / 1000;
  const touched = Number(stats.ctimeMs);
  if (stats.isFile()) return { key, size: Number(stats.size), modified, touched, version: versionOf(stats) };
  if (stats.isDirectory()) return { key, size: 0, modified, touched, version: 'folder' };
  return { key, size: 0, modified, version: versionOf(stats), kind: stats.isSymbolicLink() ? 'link' : 'special' };
}
