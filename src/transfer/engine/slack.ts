const WANTED_BUSY_SHARE = 0.97;
/** Part of the load is the handshakes of new lanes, which pass. */
const EAGERNESS = 2;
const MAX_GROWTH = 2.5;
/** Lanes that are held so much longer than they used to be are waiting for one another. */
const MAX_SLOWDOWN = 1.4;
/** The quickest time is believed less and less: after this long it counts as `e` times longer. */
const MEMORY_MS = 15_000;
/** Replies come in waves, so the processor's load is averaged over a round of them, and at least over this. */
const MIN_ROUND_MS = 100;
const FIRST_ROUND_MS = 500;

/** Tells whether more in flight would be quicker. Once the processor or the server is full, it only costs memory and handshakes. */
export class Slack {
  readonly #spareShare: () => number;
  /** Lanes are taken to be given back in this order, which evens out quick and slow objects. */
  readonly #takenAt: number[] = [];
  #heldMs = FIRST_ROUND_MS;
  #quickestMs = Number.POSITIVE_INFINITY;
  #givenAt = 0;
  #spare = 0;
  #sampledAt = performance.now();

  /** `spareShare` tells how much time the processor has to spare, from 0 to 1. */
  constructor(spareShare: () => number) {
    this.#spareShare = spareShare;
  }

  taken(): void {
    this.#takenAt.push(performance.now());
  }

  /** `load` is how many times more is in flight than at first. A slowdown beyond that has another cause. */
  given(now: number, load: number): void {
    this.#heldMs = now - (this.#takenAt.shift() ?? now);
    const remembered = this.#quickestMs * Math.exp(Math.min(1, (now - this.#givenAt) / MEMORY_MS));
    this.#quickestMs = Math.min(this.#heldMs, Math.max(remembered, this.#heldMs / load));
    this.#givenAt = now;
  }

  /** By what share of itself the load should grow in one round. Below 0 once the processor is overloaded. */
  growth(now: number): number {
    const weight = 1 - Math.exp((this.#sampledAt - now) / Math.max(MIN_ROUND_MS, this.#heldMs));
    this.#spare += (this.#spareShare() - this.#spare) * weight;
    this.#sampledAt = now;
    const isQueueing = this.#heldMs > MAX_SLOWDOWN * this.#quickestMs;
    const unused = WANTED_BUSY_SHARE / Math.max(0, 1 - this.#spare) - 1;
    return Math.min(EAGERNESS * unused, isQueueing ? 0 : MAX_GROWTH);
  }
}
