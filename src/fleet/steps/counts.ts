import { type Counts, sumOf } from '../../work/counts.js';

export function differencesIn({ different = 0, missing = 0, extra = 0 }: Partial<Counts>): number {
  return different + missing + extra;
}

/** Adds a turn to a shard's earlier ones. What failed is tried again by each, and one that starts over meets all again. */
export function afterTurn(earlier: Counts, ofRun: Partial<Counts>, startsOver: boolean): Counts {
  // A record holds only what can be counted again from the rows of a report.
  const turn = { ...ofRun, archived: undefined };
  if (!startsOver) return sumOf([{ ...earlier, failed: 0 }, turn]);
  const { copied, mended, deleted, bytes } = earlier;
  const total = sumOf([{ copied, mended, deleted, bytes }, turn]);
  return { ...total, skipped: Math.max(0, total.skipped - copied - (mended ?? 0)) };
}
