import type { Engine } from './engine.js';

/**
 * Handles the pieces of one object, starting them in order: one at a time in the object's own lane,
 * and more in lanes that it borrows. After a failure it starts no more, and waits for those in flight.
 */
export async function spread<T>(
  { lanes }: Engine,
  pieces: readonly T[],
  cost: number,
  handle: (piece: T) => Promise<void>,
): Promise<void> {
  const borrowed = new Set<Promise<void>>();
  const failures: unknown[] = [];
  let started = 0;
  const hasMore = (): boolean => started < pieces.length && failures.length === 0;
  const handleNext = (): Promise<void> => handle(pieces[started++] as T).catch((error) => void failures.push(error));

  async function borrow(): Promise<void> {
    while (hasMore()) {
      await lanes.take(cost, true);
      if (!hasMore()) return lanes.give(cost);
      const handling: Promise<void> = handleNext().finally(() => {
        borrowed.delete(handling);
        lanes.give(cost);
      });
      borrowed.add(handling);
    }
  }

  const first = hasMore() ? handleNext() : undefined;
  // Not awaited: it may be queuing for the very lane that this object holds.
  void borrow();
  await first;
  while (hasMore()) await handleNext();
  await Promise.all(borrowed);
  if (failures.length > 0) throw failures[0];
}
