import { changedNothing } from '../work/counts.js';
import type { Summary } from '../work/events.js';

export const EXIT = { done: 0, failed: 1, usage: 2, again: 75, SIGINT: 130, SIGTERM: 143 } as const;

export type StopSignal = 'SIGINT' | 'SIGTERM';

const REFUSALS = ['InvalidUsage', 'TooManyDeletes'];

export function exitCodeOf(summary: Summary, signal: StopSignal | undefined): number {
  const { status, error, failed } = summary;
  if (status === 'done') return EXIT.done;
  if (signal) return EXIT[signal];
  if ((status === 'suspended' && failed === 0) || error?.code === 'AlreadyRunning') return EXIT.again;
  // An object that failed for a property may have been stored without it.
  const isRefusal = REFUSALS.includes(error?.code ?? '') || (error?.code === 'NotPreserved' && failed === 0);
  return changedNothing(summary) && isRefusal ? EXIT.usage : EXIT.failed;
}

/** For several jobs: trouble counts before "run it again", and a refusal only if no job changed anything. */
export function exitCodeOfAll(summaries: readonly Summary[], signal: StopSignal | undefined): number {
  const codes = summaries.map((summary) => exitCodeOf(summary, signal));
  if (codes.includes(EXIT.failed)) return EXIT.failed;
  if (codes.includes(EXIT.usage)) return summaries.every(changedNothing) ? EXIT.usage : EXIT.failed;
  return Math.max(EXIT.done, ...codes);
}
