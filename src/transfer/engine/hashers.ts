import { createHash } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { crc32 } from 'node:zlib';
import { hasRoomForThreads, Thread } from '../../common/thread.js';
import { KiB, MiB } from '../../common/units.js';

const MAX_THREADS = 4;
const MIN_THREADED_SIZE = 512 * KiB;
/** A job that hashes less is done before a thread has started. */
const THREADS_AFTER = 32 * MiB;
const PROGRAM = `
const [{ createHash }, { crc32 }] = [require('node:crypto'), require('node:zlib')];
const running = new Map();
function answer([id, algorithm, bytes]) {
  const isMd5 = algorithm === 'md5';
  const state = running.get(id) ?? (isMd5 ? createHash('md5') : 0);
  if (bytes) running.set(id, isMd5 ? state.update(bytes) : crc32(bytes, state));
  else running.delete(id);
  return bytes ? '' : isMd5 ? state.digest('hex') : state.toString(16).padStart(8, '0');
}`;

export type Algorithm = 'md5' | 'crc32';
type HashThread = Thread<[id: number, algorithm: Algorithm, bytes?: Uint8Array], string>;

export interface Hasher {
  /** The chunk must stay intact until a returned promise settles. */
  update(chunk: Uint8Array): Promise<unknown> | undefined;
  /** Hex. Call it once, also after a failure. */
  digest(): Promise<string> | string;
}

/** Hands out hashers, which work off the main thread when that pays. */
export class Hashers {
  readonly #threads: HashThread[] = [];
  readonly #maxThreads: number;
  #bytesAsked = 0;
  #nextId = 0;
  #hasRoom: boolean | undefined;

  constructor(usesThreads: boolean) {
    const cores = availableParallelism();
    this.#maxThreads = usesThreads && cores > 1 ? Math.min(cores, MAX_THREADS) : 0;
  }

  begin(algorithm: Algorithm, size: number): Hasher {
    this.#bytesAsked += size;
    if (!this.#usesThreadFor(size)) return algorithm === 'md5' ? md5Here() : crc32Here();
    const id = this.#nextId++;
    this.#threads[id % this.#maxThreads] ??= new Thread(PROGRAM);
    const thread = this.#threads[id % this.#maxThreads] as HashThread;
    return { update: (chunk) => thread.ask([id, algorithm, chunk]), digest: () => thread.ask([id, algorithm]) };
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads.map((thread) => thread.close()));
  }

  #usesThreadFor(size: number): boolean {
    if (this.#maxThreads === 0 || size < MIN_THREADED_SIZE || this.#bytesAsked < THREADS_AFTER) return false;
    this.#hasRoom ??= hasRoomForThreads();
    return this.#hasRoom;
  }
}

function md5Here(): Hasher {
  const hash = createHash('md5');
  return { update: (chunk) => void hash.update(chunk), digest: () => hash.digest('hex') };
}

function crc32Here(): Hasher {
  let crc = 0;
  return {
    update(chunk) {
      crc = crc32(chunk, crc);
      return undefined;
    },
    digest: () => crc.toString(16).padStart(8, '0'),
  };
}
