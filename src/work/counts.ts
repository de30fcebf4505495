import type { Action, Item, Summary } from './events.js';

const NAMES = [
  'copied',
  'skipped',
  'deleted',
  'failed',
  'bytes',
  'listed',
  'moved',
  'mended',
  'same',
  'different',
  'missing',
  'extra',
  'unproven',
  'uncompared',
  'archived',
] as const;

/** The figures of a summary that can be added up. */
export type Counts = Pick<Summary, (typeof NAMES)[number]>;

/** A count that only some verbs have is left out if none of these has it. */
export function sumOf(all: readonly Partial<Counts>[]): Counts {
  const total: Counts = { copied: 0, skipped: 0, deleted: 0, failed: 0, bytes: 0 };
  for (const name of NAMES) {
    for (const counts of all) {
      if (counts[name] !== undefined) total[name] = (total[name] ?? 0) + counts[name];
    }
  }
  return total;
}

export function countItem(counts: Counts, { action, size = 0, unproven, uncompared }: Item): void {
  counts[action] = (counts[action] ?? 0) + 1;
  if (action === 'moved') counts.copied++;
  if (unproven) counts.unproven = (counts.unproven ?? 0) + 1;
  if (uncompared) counts.uncompared = (counts.uncompared ?? 0) + 1;
  if (action === 'copied' || action === 'moved' || action === 'listed') counts.bytes += size;
}

export function isChange(action: Action): boolean {
  return action === 'copied' || action === 'moved' || action === 'mended' || action === 'deleted';
}

/** In a dry run, those that it would make. Moved objects are among the copied. */
export function changesIn({ copied, mended = 0, deleted }: Counts): number {
  return copied + mended + deleted;
}

export function changedNothing(summary: Summary): boolean {
  return summary.dryRun === true || changesIn(summary) === 0;
}
