import { expect, it } from 'vitest';
import { afterTurn } from '../../src/fleet/steps/counts.js';
import { mergedRows, RowWriter } from '../../src/fleet/steps/rows.js';

it('merges the chunks of overlapping turns into one row per key, in key order', async () => {
  const texts = new Map<string, string>();
  const board = { read: async (name) => texts.get(name), write: async (name, text) => void texts.set(name, text) };
  const keyOf = (index: number) => String(index).padStart(5, '0');
  async function turn(name: string, action: string, from: number, to: number) {
    const writer = new RowWriter(board, name);
    // Objects end a little out of order.
    for (let index = from; index < to; index++) await writer.add({ action, key: keyOf(index ^ 15) });
    await writer.flush();
    return writer.chunks;
  }
  const outdated = (await turn('a', 'missing', 16_000, 16_016)).map((chunk) => ({ ...chunk, isOutdated: true }));
  const chunks = [
    ...outdated,
    ...(await turn('b', 'copied', 0, 6000)),
    ...(await turn('c', 'failed', 6000, 6016)),
    ...(await turn('d', 'skipped', 4000, 16_000)),
  ];
  const rows = [];
  for await (const page of mergedRows(board, chunks)) rows.push(...page.map(({ action, key }) => `${action} ${key}`));
  expect(rows).toEqual(Array.from({ length: 16_000 }, (_, at) => `${at < 6000 ? 'copied' : 'skipped'} ${keyOf(at)}`));

  texts.delete('b-0');
  await expect(mergedRows(board, chunks).next()).rejects.toThrow('is gone');
});

it.each([true, false])('keeps a mend that a later turn skips (it started over: %s)', async (isOutdated) => {
  const texts = new Map<string, string>();
  const board = { read: async (name) => texts.get(name), write: async (name, text) => void texts.set(name, text) };
  const chunks = [];
  for (const action of ['mended', 'skipped'] as const) {
    const writer = new RowWriter(board, action);
    writer.add({ action, key: 'a' });
    await writer.flush();
    chunks.push({ ...writer.chunks[0], isOutdated: isOutdated && action === 'mended' });
  }
  const rows = [];
  for await (const page of mergedRows(board, chunks)) rows.push(...page);
  expect(rows).toEqual([{ action: 'mended', key: 'a' }]);
});

it('does not count as skipped what a turn before the restart copied or mended', () => {
  const earlier = { copied: 2, mended: 3, skipped: 1, deleted: 0, failed: 1, bytes: 20 };
  const turn = { copied: 1, mended: 0, skipped: 6, deleted: 0, failed: 0, bytes: 10 };
  expect(afterTurn(earlier, turn, true)).toEqual({ ...turn, copied: 3, mended: 3, skipped: 1, bytes: 30 });
});

it('stores no count that a report could not give', () => {
  const earlier = { copied: 0, skipped: 0, deleted: 0, failed: 0, bytes: 0 };
  const ofRun = { ...earlier, failed: 1, archived: 1, dryRun: true };
  expect(afterTurn(earlier, ofRun, false)).toStrictEqual({ ...earlier, failed: 1 });
});
