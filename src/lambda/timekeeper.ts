import { type Deferred, deferred } from '../common/deferred.js';
import type { Summary } from '../work/events.js';
import type { Run } from '../work/run.js';
import { failureOf } from '../work/work-error.js';
import type { Budget } from './budget.js';

const MAX_TIMER_MS = 2 ** 31 - 1;
/** The library suspends at its deadline, so an abort must come first. */
const ABORT_LEAD_MS = 5;

/** Ends one run before the function does. */
export class Timekeeper {
  /** The run has finished a part or an object. */
  hasAdvanced = false;
  readonly #budget: Budget;
  readonly #isResumable: boolean;
  readonly #timers: NodeJS.Timeout[] = [];
  readonly #overdue: Deferred<Summary> = deferred();

  constructor(budget: Budget, isResumable: boolean) {
    this.#budget = budget;
    this.#isResumable = isResumable;
  }

  /** This takes the place of the library's own `maxDuration`, which would not tell whether the run advanced. */
  watch(run: Run, maxDuration: number = Number.POSITIVE_INFINITY): void {
    const { windDownAt, stopAt, answerAt } = this.#budget;
    const startedAt = Date.now();
    let isLate = false;
    const windDown = (): void => {
      if (this.#isResumable && isLate && this.hasAdvanced) run.stop('suspended');
    };
    run.control.onAdvance = () => {
      this.hasAdvanced = true;
      windDown();
    };
    this.#at(Math.min(windDownAt, startedAt + maxDuration), () => {
      isLate = true;
      windDown();
    });
    if (!this.#isResumable) this.#at(stopAt - ABORT_LEAD_MS, () => run.stop('aborted'));
    this.#at(answerAt, () => {
      const { ending = 'suspended', counts, checkpoint, error } = run;
      const seconds = (Date.now() - startedAt) / 1000;
      this.#overdue.resolve({
        status: ending,
        ...counts,
        seconds,
        checkpoint,
        ...(error && { error: failureOf(error) }),
      });
    });
  }

  /** A run that still waits for a server is left to tidy up whenever the process next runs. */
  async inTime(ended: Promise<Summary>): Promise<Summary> {
    const summary = await Promise.race([ended, this.#overdue.promise]);
    for (const timer of this.#timers) clearTimeout(timer);
    return summary;
  }

  #at(time: number, act: () => void): void {
    const delay = Math.max(0, time - Date.now());
    if (delay < MAX_TIMER_MS) this.#timers.push(setTimeout(act, delay));
  }
}
