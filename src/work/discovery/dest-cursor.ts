import { unattended } from '../../common/deferred.js';
import { codeOf } from '../../common/errors.js';
import { compareKeys } from '../../common/keys.js';
import type { Cursor, Listed } from '../../plan/merge.js';
import type { Listing } from './listing.js';

/** Without these rights or this order, each object can still be looked up on its own. */
const DISPENSABLE = ['AccessDenied', 'NotImplemented', 'UnorderedListing'];

/** A destination's listing, started at once and read a page ahead. A folder that does not exist yet is empty. */
export class DestCursor implements Cursor {
  readonly #listing: Listing;
  readonly #isEssential: boolean;
  #pages: AsyncGenerator<Listed[]>;
  #next: Promise<IteratorResult<Listed[]>>;
  #last: string | undefined;
  #hasFailed = false;

  /** If `isEssential`, a listing that is refused fails the job. */
  constructor(listing: Listing, after: string | undefined, isEssential: boolean) {
    this.#listing = listing;
    this.#isEssential = isEssential;
    this.#pages = listing.pages(after);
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
      if (this.#isEssential || !DISPENSABLE.includes(codeOf(error) ?? '')) throw error;
      this.#hasFailed = true;
      return undefined;
    }
  }

  seek(name: string): void {
    const justBefore = [...name].slice(0, -1).join('');
    if (this.#last === undefined || compareKeys(justBefore, this.#last) <= 0) return;
    this.close();
    this.#pages = this.#listing.pages(justBefore);
    this.#next = unattended(this.#pages.next());
  }

  close(): void {
    unattended(this.#pages.return(undefined));
  }
}
