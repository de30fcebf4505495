import { unattended } from '../../common/deferred.js';
import { codeOf } from '../../common/errors.js';
import { compareKeys } from '../../common/keys.js';
import type { Cursor, Listed } from '../../plan/merge.js';
import { Stopped } from '../../transfer/engine/control.js';
import { type Listing, leave } from './listing.js';

/** Without these rights or this order, each object can still be looked up on its own. */
const DISPENSABLE = ['AccessDenied', 'NotImplemented', 'UnorderedListing'];

/**
 * - `essential`: any failure fails the job.
 * - `helpful`: a refusal does not.
 * - `shared`: no failure does, as other destinations go on. This one's objects then meet it themselves.
 */
export type Need = 'essential' | 'helpful' | 'shared';

/** A destination's listing, started at once and read a page ahead. A folder that does not exist yet is empty. */
export class DestCursor implements Cursor {
  readonly #listing: Listing;
  readonly #need: Need;
  #leaving = new AbortController();
  #pages: AsyncGenerator<Listed[]>;
  #next: Promise<IteratorResult<Listed[]>>;
  #last: string | undefined;
  #hasFailed = false;

  constructor(listing: Listing, after: string | undefined, need: Need) {
    this.#listing = listing;
    this.#need = need;
    this.#pages = listing.pages(after, this.#leaving);
    this.#next = unattended(this.#pages.next());
  }

  get isReliable(): boolean {
    return this.#listing.isOrdered && !this.#hasFailed;
  }

  async nextPage(): Promise<Listed[] | undefined> {
    try {
      const { done, value } = await this.#next;
      if (done) return undefined;
      this.#last = value.at(-1)?.name ?? this.#last;
      this.#next = unattended(this.#pages.next());
      return value;
    } catch (error) {
      if (codeOf(error) === 'NoSuchFolder') return undefined;
      const isTolerated =
        this.#need === 'helpful' ? DISPENSABLE.includes(codeOf(error) ?? '') : this.#need === 'shared';
      if (!isTolerated || error instanceof Stopped) throw error;
      this.#hasFailed = true;
      return undefined;
    }
  }

  seek(name: string): void {
    const justBefore = [...name].slice(0, -1).join('');
    if (this.#last === undefined || compareKeys(justBefore, this.#last) <= 0) return;
    this.close();
    // Pages may be empty, and the same jump must not be made again.
    this.#last = justBefore;
    this.#leaving = new AbortController();
    this.#pages = this.#listing.pages(justBefore, this.#leaving);
    this.#next = unattended(this.#pages.next());
  }

  close(): void {
    // `return` waits behind a pending `next`, whose request would be retried after the job's end.
    leave(this.#leaving);
    unattended(this.#pages.return(undefined));
  }
}
