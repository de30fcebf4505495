import { type Deferred, deferred } from '../../common/deferred.js';
import { isAscending } from '../../common/keys.js';
import { guessCuts } from './cuts.js';
import { type Bounds, type OpenListing, type Page, Range } from './range.js';
import { Samples } from './sample.js';

/** Pages held or asked for. With the one that the consumer has, 32,000 entries. */
const WINDOW = 31;
/** Enough to learn how keys are named, and to see whether the server keeps them in order. */
const SERIAL_PAGES = 2;
const FAR_PAGES_KEPT = 6;
/** A consumer that takes longer than this over a page is served as well from fewer, which saves their memory. */
const SLOW_PAGE_MS = 100;
const MIN_WINDOW = 3;

/**
 * Lists adjoining ranges just ahead of the consumer, and cuts more of them whenever it has to wait. A range
 * counts only if it starts with the very key that the one before it ran into. Otherwise that one goes on.
 */
export class ReadAhead {
  readonly #open: OpenListing;
  readonly #prefix: string;
  readonly #ranges: Range[];
  readonly #samples = new Samples();
  readonly #whole: Bounds;
  readonly #seemsOrdered: () => boolean;
  /** The range before the first, until the two are known to join. */
  #previous: Range | undefined;
  #isOrdered = true;
  #fullPages = 0;
  #longestPage = 0;
  /** Requests' worth of entries kept, less that thrown away. While it is not negative, at most half is waste. */
  #credit = 0;
  #waiting: Deferred<void> | undefined;
  #window = WINDOW;
  #gaveAt = performance.now();

  constructor(open: OpenListing, prefix: string, whole: Bounds, seemsOrdered: () => boolean) {
    this.#open = open;
    this.#prefix = prefix;
    this.#whole = whole;
    this.#seemsOrdered = seemsOrdered;
    this.#ranges = [new Range(whole.after, whole.upTo)];
  }

  /** Nothing at the end. */
  async next(): Promise<Page | undefined> {
    if (performance.now() - this.#gaveAt > SLOW_PAGE_MS) this.#window = Math.max(MIN_WINDOW, this.#window >> 1);
    for (let head = this.#ranges[0]; head; head = this.#ranges[0]) {
      if (this.#previous && head.hasBegun) {
        this.#join(this.#previous, head);
        continue;
      }
      const page = head.pages.shift();
      if (page) {
        if (this.#fullPages >= SERIAL_PAGES) this.#schedule();
        this.#gaveAt = performance.now();
        return page;
      }
      if (head.failure) throw head.failure.error;
      if (head.state === 'ended') {
        if (head.beyond.length > 0 && this.#ranges.length > 1) this.#previous = this.#ranges.shift();
        // The listing has ended here, and yet a later range has keys.
        else if (this.#ranges.some((range) => range !== head && range.firstKey !== undefined))
          this.#goOnWith(new Range(head.position, this.#whole.upTo));
        else return undefined;
        continue;
      }
      this.#waiting = deferred();
      this.#window = WINDOW;
      this.#schedule();
      await this.#waiting.promise;
    }
    return undefined;
  }

  close(): void {
    this.#previous?.close();
    for (const range of this.#ranges.splice(0)) range.close();
  }

  #join(previous: Range, head: Range): void {
    if (head.firstKey !== previous.beyond[0]?.key) {
      this.#goOnWith(previous);
      return;
    }
    this.#previous = undefined;
    previous.close();
  }

  /** Gives up all other ranges. */
  #goOnWith(range: Range): void {
    const others = this.#ranges.splice(0, this.#ranges.length, range).filter((other) => other !== range);
    this.#previous = undefined;
    this.#credit -= 2 * pagesIn(others) + others.length;
    for (const other of others) other.close();
    const page = range.extend(this.#whole.upTo);
    if (page.length > 0 && this.#isOrdered) range.accept(page);
    else if (page.length > 0) range.acceptUnordered(page, this.#whole);
  }

  /** Spends the free part of the window on the nearest pages. */
  #schedule(): void {
    const ranges = this.#ranges;
    let room = this.#window - pagesIn(ranges);
    // Each open range may yet waste one request.
    let spare = this.#credit - ranges.filter(({ state }) => state !== 'ended').length + 1;
    let distance = 0;
    let index = 0;
    for (; index < ranges.length && distance < WINDOW; index++) {
      const range = ranges[index] as Range;
      distance += range.pages.length;
      if (range.state === 'ended') continue;
      // The last place is kept for the page that the consumer needs next. Only that one makes sure of an end.
      const isDue = distance === 0 || (room > 1 && !range.seemsOver);
      if (range.state === 'idle' && room > 0 && isDue) {
        room--;
        void this.#fetch(range);
      }
      const cuts = this.#cutsOf(range);
      // Pages expected in this range whose starts could not be spelled.
      const uncut = range.after === undefined ? 0 : cuts.lastIndexOf(range.after) + 1;
      distance += 1 + uncut;
      if (cuts.length === uncut) continue;
      if (this.#waiting && room > 1 && spare >= 1 && distance < WINDOW) {
        spare--;
        ranges.splice(index + 1, 0, range.split(uncut));
      } else {
        distance += cuts.length - uncut;
      }
    }
    if (this.#waiting) this.#dropFrom(index);
  }

  /** Pages that turned out to lie far ahead would block the window for long: better to list them again. */
  #dropFrom(index: number): void {
    const [first, ...others] = this.#ranges.slice(index + FAR_PAGES_KEPT);
    if (!first || others.length < FAR_PAGES_KEPT) return;
    const far = [first, ...others];
    const cost = 2 * pagesIn(far);
    if (far.some(({ state, failure }) => state === 'busy' || failure) || cost > this.#credit / 2) return;
    this.#credit -= cost;
    for (const range of far) range.close();
    this.#ranges.splice(-far.length, far.length, new Range(first.after, far.at(-1)?.upTo));
    this.#schedule();
  }

  #cutsOf(range: Range): string[] {
    const { position: after, upTo } = range;
    if (!this.#isOrdered || range.seemsOver || this.#fullPages < SERIAL_PAGES || after === undefined) return [];
    range.cuts ??= guessCuts(this.#samples.leadingTo(after), { prefix: this.#prefix, after, upTo }, WINDOW);
    return range.cuts;
  }

  async #fetch(range: Range): Promise<void> {
    try {
      const page = await range.request(this.#open);
      if (range.state === 'ended') return;
      if (page) this.#receive(range, page);
      else range.close();
    } catch (error) {
      if (range.state === 'ended') return;
      range.failure = { error };
      range.close();
      for (const later of this.#ranges.splice(this.#ranges.indexOf(range) + 1)) later.close();
    }
    if ((range === this.#ranges[0] || !this.#isOrdered) && this.#waiting) {
      this.#waiting.resolve();
      this.#waiting = undefined;
    } else {
      this.#schedule();
    }
  }

  #receive(range: Range, page: Page): void {
    if (this.#isOrdered && !(this.#seemsOrdered() && isAscending(page, range.position))) {
      this.#isOrdered = false;
      this.#goOnWith(this.#previous ?? (this.#ranges[0] as Range));
    }
    if (!this.#isOrdered) {
      if (range === this.#ranges[0]) range.acceptUnordered(page, this.#whole);
      return;
    }
    const kept = range.accept(page);
    this.#longestPage = Math.max(this.#longestPage, page.length);
    this.#credit += kept === 0 ? -1 : kept / this.#longestPage - (1 - kept / page.length);
    if (kept === 0) return;
    this.#samples.add(page);
    // A shorter page is likely the last, and no reason to start splitting.
    if (page.length >= this.#longestPage / 2) this.#fullPages++;
  }
}

function pagesIn(ranges: Range[]): number {
  return ranges.reduce((sum, { pages, state }) => sum + pages.length + (state === 'busy' ? 1 : 0), 0);
}
