import { CrossbucketError } from '../../common/errors.js';
import { compareKeys } from '../../common/keys.js';
import type { ObjectInfo } from '../../storage/storage.js';

export type Page = ObjectInfo[];
export type OpenListing = (startAfter: string | undefined) => AsyncIterable<Page>;

/** The keys in (after, upTo], listed one request at a time. `upTo` may be lowered while a request is under way. */
export class Range {
  /** Listed, and not yet handed on. */
  readonly pages: Page[] = [];
  state: 'idle' | 'busy' | 'ended' = 'idle';
  failure: { error: unknown } | undefined;
  /** The last key listed. */
  position: string | undefined;
  /** Where the pages after the next are expected to start. Unset until guessed from `position`. */
  cuts: string[] | undefined = [];
  #listing: AsyncIterator<Page> | undefined;

  constructor(
    readonly after: string | undefined,
    public upTo: string | undefined,
  ) {
    this.position = after;
  }

  /** Nothing at the end of the listing. */
  async request(open: OpenListing): Promise<Page | undefined> {
    this.state = 'busy';
    this.#listing ??= open(this.after)[Symbol.asyncIterator]();
    const { done, value } = await this.#listing.next();
    return done ? undefined : value;
  }

  /** Keeps the part of an ordered page that lies in the range, and returns its length. */
  accept(page: Page): number {
    const last = page.at(-1);
    this.state = 'idle';
    if (!last) return 0;
    this.position = last.key;
    this.cuts = undefined;
    const kept = this.#isPast(last.key)
      ? page.slice(
          0,
          page.findIndex(({ key }) => this.#isPast(key)),
        )
      : page;
    if (kept.length > 0) this.pages.push(kept);
    // A key that could not be decoded does not say where the server is.
    if (!last.error && (kept !== page || last.key === this.upTo)) this.end();
    return kept.length;
  }

  /** Keeps the part of any page that lies in the range. Without order, no key tells that the range is over. */
  acceptUnordered(page: Page): void {
    const { after } = this;
    this.state = 'idle';
    this.cuts = [];
    const kept = page.filter(({ key }) => !this.#isPast(key) && (after === undefined || compareKeys(key, after) > 0));
    if (kept.length > 0) this.pages.push(kept);
  }

  /** Gives up the keys after one of the cuts, as a new range. */
  split(index: number): Range {
    const [cut, ...further] = this.cuts?.splice(index) ?? [];
    const rest = new Range(cut, this.upTo);
    rest.cuts = further;
    this.upTo = cut;
    return rest;
  }

  /** Does not wait for a request under way, whose outcome no longer matters. */
  end(): void {
    const listing = this.#listing;
    this.state = 'ended';
    this.#listing = undefined;
    (async () => listing?.return?.())().catch(() => {});
  }

  #isPast(key: string): boolean {
    return this.upTo !== undefined && compareKeys(key, this.upTo) > 0;
  }
}

export function unorderedError(): CrossbucketError {
  return new CrossbucketError('UnorderedListing', 'the server lists keys out of order, or ignores where to start', {
    action: 'stop',
    cure: 'Name the keys with --files-from instead.',
  });
}
