import type { DiskOptions } from './disk/disk-storage.js';
import type { Access } from './s3/account.js';
import type { Credentials } from './s3/settings.js';
import type { Storage } from './storage.js';

/** Plain data from which another thread opens the same storage. */
export type Recipe =
  | { disk: [root: string, options: DiskOptions] }
  | { bucket: string; access: Access; isSigned: boolean; server?: string };

/** A symbol, so that no caller's storage has it by chance. */
export const PORTABLE: unique symbol = Symbol('portable');

/** A storage of our own. A caller's storage or client cannot leave its thread. */
export interface Portable {
  recipe(): Recipe | undefined;
  /** `stale` are those that a thread was given before, and has no more use for. */
  credentialsFor?(stale: Credentials | undefined): Promise<Credentials | undefined>;
  /** A thread has died while it wrote this key. */
  forsake?(key: string): void;
}

export function asPortable(storage: Storage): Portable | undefined {
  return (storage as Storage & { [PORTABLE]?: Portable })[PORTABLE];
}
