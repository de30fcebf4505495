import type { Summary } from '../work/events.js';

export const EXIT = { done: 0, failed: 1, usage: 2, again: 75, SIGINT: 130, SIGTERM: 143 } as const;

export type StopSignal = 'SIGINT' | 'SIGTERM';

const REFUSALS = ['InvalidUsage', 'TooManyDeletes'];

export function exitCodeOf(
  { status, error, failed, copied, deleted, dryRun }: Summary,
  signal: StopSignal | undefined,
): number {
  if (status === 'done') return EXIT.done;
  if (signal) return EXIT[signal];
  if (status === 'suspended' && failed === 0) return EXIT.again;
  const changedNothing = dryRun || copied + deleted === 0;
  return changedNothing && REFUSALS.includes(error?.code ?? '') ? EXIT.usage : EXIT.failed;
}
