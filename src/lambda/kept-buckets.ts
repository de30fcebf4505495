import { md5Of } from '../common/etag.js';
import type { BucketKeeper, OpenBucket } from '../storage/open.js';

const MAX_KEPT = 8;

/** Buckets that stay open between calls, with their connections, regions and credentials. */
export class KeptBuckets {
  /** The one used longest ago first. */
  readonly #kept = new Map<string, Promise<OpenBucket>>();
  readonly #ids = new WeakMap<object, number>();
  #lastId = 0;
  #calls = 0;
  #isSuspect = false;

  readonly keeper: BucketKeeper = (bucket, settings, open) => {
    const { credentials, client } = settings;
    const who = [credentials, client].map(
      (given) => given && (client || isFunction(given) ? this.#idOf(given) : given),
    );
    const key = md5Of(JSON.stringify([bucket, { ...settings, credentials: who, client: undefined }]));
    const opening = this.#kept.get(key) ?? open();
    this.#kept.delete(key);
    this.#kept.set(key, opening);
    opening.catch(() => this.#kept.delete(key));
    return opening;
  };

  /** After trouble, the next call starts afresh: with new connections, and with the settings read again. */
  distrust(): void {
    this.#isSuspect = true;
  }

  /** Nothing is closed while a call may be using it. */
  async during<T>(call: () => Promise<T>): Promise<T> {
    this.#calls++;
    try {
      return await call();
    } finally {
      this.#calls--;
      if (this.#calls === 0) await this.#trim();
    }
  }

  async #trim(): Promise<void> {
    const surplus = [...this.#kept].slice(0, this.#isSuspect ? undefined : -MAX_KEPT);
    this.#isSuspect = false;
    for (const [key] of surplus) this.#kept.delete(key);
    await Promise.allSettled(surplus.map(async ([, opening]) => (await opening).close()));
  }

  #idOf(value: object): number {
    if (!this.#ids.has(value)) this.#ids.set(value, ++this.#lastId);
    return this.#ids.get(value) as number;
  }
}

function isFunction(value: unknown): boolean {
  return typeof value === 'function';
}
