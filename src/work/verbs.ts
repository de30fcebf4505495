import { Stream } from 'node:stream';
import type { Location, StoredLocation } from '../storage/location.js';
import { ListWork } from './list-work.js';
import type {
  CleanupOptions,
  CopyOptions,
  ListOptions,
  MoveOptions,
  RemoveOptions,
  SyncOptions,
  VerifyOptions,
} from './options/types.js';
import { Work } from './work.js';

/** Copies one object or, with `recursive`, the contents of a folder. What is the same already is skipped. */
export function copy(source: Location, destination: Location, options: CopyOptions = {}): Work {
  return transfer('copy', source, destination, options);
}

/** Like `copy`, and deletes each source once its copy is proven. */
export function move(source: StoredLocation, destination: StoredLocation, options: MoveOptions = {}): Work {
  return transfer('move', source, destination, options);
}

/** Brings a folder up to date with another. With `delete`, what the source lacks then goes. */
export function sync(source: StoredLocation, destination: StoredLocation, options: SyncOptions = {}): Work {
  return transfer('sync', source, destination, options);
}

/** Compares two folders. It fails if anything is different, missing or extra. */
export function verify(source: StoredLocation, destination: StoredLocation, options: VerifyOptions = {}): Work {
  return new Work('verify', options, async (run, settings) => {
    const { verifyJob } = await import('./jobs/verify.js');
    return verifyJob(run, settings, source, destination);
  });
}

export function remove(location: StoredLocation, options: RemoveOptions = {}): Work {
  return new Work('remove', options, async (run, settings) => {
    const { removeJob } = await import('./jobs/remove.js');
    return removeJob(run, settings, location);
  });
}

export function list(location: StoredLocation, options: ListOptions = {}): ListWork {
  return new ListWork(options, async (run, settings) => {
    const { listJob } = await import('./jobs/list.js');
    return listJob(run, settings, location);
  });
}

/** Aborts old open uploads or, on disk, removes our stale temporary files. */
export function cleanup(location: StoredLocation, options: CleanupOptions = {}): Work {
  return new Work('cleanup', options, async (run, settings) => {
    const { cleanupJob } = await import('./jobs/cleanup.js');
    return cleanupJob(run, settings, location);
  });
}

function transfer(verb: 'copy' | 'move' | 'sync', source: Location, destination: Location, options: SyncOptions): Work {
  // An error that a stream raises before we use it would end the process. It shows again once we do.
  for (const location of [source, destination]) {
    if (location instanceof Stream) location.once('error', () => {});
  }
  return new Work(verb, options, async (run, settings) => {
    const { copyJob } = await import('./jobs/copy.js');
    return copyJob(run, settings, source, destination);
  });
}
