import { processLimit } from '../../common/process-limit.js';
import { KiB, MiB } from '../../common/units.js';
import { Slack } from './slack.js';

const FIRST_COUNT = 64;
const MAX_COUNT = 512;
const RESERVED_FILES = 100;
const FILES_PER_LANE = 3;
const MIN_COST = 32 * KiB;
const MAX_COST = 8 * MiB;
const MIN_WINDOW = MiB;
/** Until the link has shown what it carries. */
const FIRST_PARTS = 16;
const FIRST_WINDOW = FIRST_PARTS * MAX_COST;
const MAX_WINDOW = 64 * MAX_COST;
/** The window is so many times what was lately confirmed. */
const WINDOW_GROWTH = 4;
const MEMORY_MS = 2000;
const HALVING_GAP_MS = 500;

export interface LaneSettings {
  concurrency?: number;
  bwlimit?: number;
  largestPart?: number;
  /** The run will be cut off, and only what is finished by then counts. */
  hurried: boolean;
}

interface Waiter {
  cost: number;
  enter(): void;
}

/** What a request that moves so many bytes weighs in the window. */
export function costOf(bytes: number): number {
  return Math.min(MAX_COST, Math.max(MIN_COST, bytes));
}

/**
 * Decides how much is in flight. The number of lanes grows with each round of replies while there is slack, and halves
 * on throttling. Their bytes stay within a few seconds' worth of what was lately confirmed, so a thin link finishes a
 * few parts rather than starting many.
 */
export class Lanes {
  readonly #settings: LaneSettings;
  readonly #maxCount: number;
  readonly #urgent: Waiter[] = [];
  readonly #ordinary: Waiter[] = [];
  readonly #slack: Slack;
  #limit: number;
  #count = 0;
  #cost = 0;
  /** The most bytes that the processor and the server are thought to keep up with. */
  #widest = FIRST_WINDOW;
  #confirmed: number;
  #confirmedAt = performance.now();
  #halvedAt: number | undefined;

  /** `spareShare` tells how much time the processor has to spare, from 0 to 1. */
  constructor(settings: LaneSettings, spareShare: () => number) {
    this.#slack = new Slack(spareShare);
    this.#settings = settings;
    const firstPart = Math.min(MAX_COST, settings.largestPart ?? MAX_COST);
    this.#confirmed = settings.hurried ? firstPart : (firstPart * FIRST_PARTS) / WINDOW_GROWTH;
    // Where the limit is not known, running out of files counts as throttling.
    const byFiles = Math.max(2, Math.floor((processLimit('open files') - RESERVED_FILES) / FILES_PER_LANE));
    this.#maxCount = Math.min(settings.concurrency ?? MAX_COUNT, byFiles);
    this.#limit = Math.min(settings.concurrency ?? FIRST_COUNT, this.#maxCount);
  }

  /** Of the lanes that are taken. */
  get meanCost(): number {
    return this.#cost / Math.max(1, this.#count);
  }

  /** Returns a promise only when it has to wait. Parts of an object that has begun are `urgent`. */
  take(cost: number, urgent = false): Promise<void> | undefined {
    if (this.#urgent.length === 0 && (urgent || this.#ordinary.length === 0) && this.#enter(cost)) return undefined;
    return new Promise((enter) => (urgent ? this.#urgent : this.#ordinary).push({ cost, enter }));
  }

  give(cost: number): void {
    const now = performance.now();
    this.#slack.given(now, Math.max(this.#count / FIRST_COUNT, this.#cost / FIRST_WINDOW));
    if (this.#count >= this.#limit / 2) this.#adjustLimit(now);
    this.#count--;
    this.#cost -= cost;
    this.#admit();
  }

  /** The destination has taken these bytes; they are not merely in a socket's buffer. */
  confirm(bytes: number): void {
    const now = performance.now();
    this.#confirmed = this.#confirmed * Math.exp((this.#confirmedAt - now) / MEMORY_MS) + bytes;
    this.#confirmedAt = now;
    if (this.#cost >= this.#widest / 2) this.#widest += bytes * Math.max(0, this.#slack.growth(now));
    this.#admit();
  }

  throttled(): void {
    const now = performance.now();
    if (this.#halvedAt !== undefined && now - this.#halvedAt < HALVING_GAP_MS) return;
    this.#halvedAt = now;
    this.#limit = Math.max(1, Math.min(this.#limit, this.#count) / 2);
  }

  #adjustLimit(now: number): void {
    const growth = this.#settings.concurrency ? 1 : this.#slack.growth(now);
    const step = this.#halvedAt === undefined ? growth : Math.min(growth, 1 / this.#limit);
    const floor = Math.min(this.#limit, FIRST_COUNT);
    this.#limit = Math.min(this.#maxCount, Math.max(floor, this.#limit + step));
  }

  #admit(): void {
    for (const queue of [this.#urgent, this.#ordinary]) {
      while (queue[0] && this.#enter(queue[0].cost)) queue.shift()?.enter();
      if (queue.length > 0) return;
    }
  }

  #enter(cost: number): boolean {
    if (this.#count > 0 && (this.#count + 1 > this.#limit || !this.#fitsWindow(cost))) return false;
    this.#slack.taken();
    this.#count++;
    this.#cost += cost;
    return true;
  }

  #fitsWindow(cost: number): boolean {
    const { concurrency, bwlimit, hurried } = this.#settings;
    if (cost === 0 || (concurrency && !hurried) || (this.#count < 2 && !hurried && !bwlimit)) return true;
    const byLimit = ((bwlimit ?? Number.POSITIVE_INFINITY) * MEMORY_MS) / 1000;
    const byLink = Math.max(MIN_WINDOW, this.#confirmed * (hurried ? 1 : WINDOW_GROWTH));
    return this.#cost + cost <= Math.min(byLink, byLimit, this.#widest, MAX_WINDOW);
  }
}
