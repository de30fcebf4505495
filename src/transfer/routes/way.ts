import { type Deferred, deferred } from '../../common/deferred.js';
import type { Copier } from '../../storage/fast-paths.js';

/** One object may be forbidden where the others are not. */
const FIRST_TRIALS = 3;
const MAX_GAP = 256;

/** One kind of call by one copier, and whether the server allows it. A way that was refused is tried ever more seldom. */
export class Way {
  readonly copier: Copier;
  readonly inParts: boolean;
  /** The user has ruled out streaming, so it is tried for every object. */
  readonly isForced: boolean;
  works: boolean;
  #trials = 0;
  #refusals = 0;
  #passed = 0;
  #news: Deferred<void> | undefined;

  constructor(copier: Copier, inParts: boolean, isForced: boolean) {
    this.copier = copier;
    this.inParts = inParts;
    this.isForced = isForced;
    this.works = copier.local === true && !inParts;
  }

  /** Counts an object that goes by. */
  isDue(): boolean {
    if (this.isForced || this.works || this.#refusals < FIRST_TRIALS) return true;
    if (++this.#passed < Math.min(MAX_GAP, 2 ** this.#refusals)) return false;
    this.#passed = 0;
    return true;
  }

  /** While the first trials are under way, others wait to hear how they went. If true, `leave` must follow. */
  async enter(): Promise<boolean> {
    const wasRefused = this.#refusals >= FIRST_TRIALS;
    while (!this.works && this.#refusals < FIRST_TRIALS && this.#trials + this.#refusals >= FIRST_TRIALS) {
      this.#news ??= deferred();
      await this.#news.promise;
    }
    if (!this.isForced && !this.works && !wasRefused && this.#refusals >= FIRST_TRIALS) return false;
    this.#trials++;
    return true;
  }

  confirm(): void {
    this.works = true;
    this.#tell();
  }

  leave(wasRefused: boolean): void {
    this.#trials--;
    if (wasRefused) this.#refusals++;
    this.#tell();
  }

  #tell(): void {
    this.#news?.resolve();
    this.#news = undefined;
  }
}
