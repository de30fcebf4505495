import { changedNothing } from '../../work/counts.js';
import type { Summary } from '../../work/events.js';
import { duration } from '../../work/options/readers.js';

/** One `--max-duration` for jobs that run in turn. Like a single job's, it does not close before something is done. */
export class TimeWindow {
  readonly #end: number;
  #hasAdvanced = false;

  constructor(maxDuration: unknown) {
    this.#end = performance.now() + duration(maxDuration, '--max-duration');
  }

  /** A work reads its options when it starts, and so gets the time that is left then. */
  limit(options: Record<string, unknown>): Record<string, unknown> {
    const own = options.maxDuration === undefined ? Infinity : duration(options.maxDuration, '--max-duration');
    const end = this.#end;
    return {
      ...options,
      get maxDuration() {
        return Math.min(own, Math.max(1, end - performance.now()));
      },
    };
  }

  /** Takes note of a job that has ended, and says whether the rest must wait for the next run. */
  closesAfter(summary: Summary): boolean {
    this.#hasAdvanced ||= summary.status === 'suspended' || !changedNothing(summary);
    // A timer may fire a moment early.
    return this.#hasAdvanced && performance.now() >= this.#end - 2;
  }
}
