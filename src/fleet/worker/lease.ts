import { setTimeout as sleep } from 'node:timers/promises';
import { CrossbucketError } from '../../common/errors.js';
import type { ShardJob } from '../queue/stored.js';

const RETRY_MS = 250;

/** A worker's hold on a shard: BullMQ's lock, which counts as lost once it could have run out. */
export class Lease {
  readonly #job: ShardJob;
  readonly #token: string;
  readonly #duration: number;
  readonly #loss = new AbortController();
  #timer: NodeJS.Timeout | undefined;

  constructor(job: ShardJob, token: string, duration: number) {
    this.#job = job;
    this.#token = token;
    this.#duration = duration;
    this.#expireIn(duration);
  }

  get lost(): AbortSignal {
    return this.#loss.signal;
  }

  /** Renews the lock and then acts, again and again while Redis fails. Throws once the lock is lost. */
  async hold<T>(act: (token: string) => Promise<T>): Promise<T> {
    const deadline = performance.now() + this.#duration;
    while (!this.lost.aborted) {
      try {
        await this.#renew();
        if (!this.lost.aborted) return await act(this.#token);
      } catch {
        // A Redis that renews the lock but refuses the act, as a full one may, must not hold the shard for ever.
        if (performance.now() > deadline) this.end();
        else await sleep(RETRY_MS);
      }
    }
    throw new CrossbucketError('LeaseLost', "this worker no longer holds the shard's lock");
  }

  end(): void {
    clearTimeout(this.#timer);
    this.#loss.abort();
  }

  async #renew(): Promise<void> {
    const askedAt = performance.now();
    if (await this.#job.extendLock(this.#token, this.#duration)) {
      this.#expireIn(askedAt + this.#duration - performance.now());
    } else {
      this.end();
    }
  }

  #expireIn(milliseconds: number): void {
    clearTimeout(this.#timer);
    if (!this.lost.aborted) this.#timer = setTimeout(() => this.end(), milliseconds);
  }
}
