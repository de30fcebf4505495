import { InFlight } from '../../common/in-flight.js';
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
  const borrowed = new InFlight();
  const failures: unknown[] = [];
  let started = 0;
  const hasMore = (): boolean => started < pieces.length && failures.length === 0;
  const handleNext = (): Promise<void> => handle(pieces[started++] as T).catch((error) => void failures.push(error));

  async function borrow(): Promise<void> {
    while (hasMore()) {
      await lanes.take(cost, true);
      if (!hasMore()) return lanes.give(cost);
      borrowed.add(handleNext().finally(() => lanes.give(cost)));
    }
  }

  const first = hasMore() ? handleNext() : undefined;
  // Not awaited: it may be queuing for the very lane that this object holds.
  void borrow();
  await first;
  while (hasMore()) await handleNext();
  await borrowed.allLanded();
  if (failures.length > 0) throw failures[0];
}
