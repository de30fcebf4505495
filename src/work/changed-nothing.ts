import type { Summary } from './events.js';

export function changedNothing({ dryRun, copied, deleted }: Summary): boolean {
  return dryRun === true || copied + deleted === 0;
}
