import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { deferred } from '../../src/common/deferred.js';
import { InFlight } from '../../src/common/in-flight.js';

function flying(count) {
  const inFlight = new InFlight();
  const tasks = Array.from({ length: count }, () => deferred());
  for (const { promise } of tasks) inFlight.add(promise);
  return { inFlight, tasks };
}

const stateOf = (promise) => Promise.race([promise.then(() => 'done', String), nextTurn('waiting')]);

test('each waiter goes on once its own limit is met', async () => {
  const { inFlight, tasks } = flying(3);
  const waiters = [inFlight.fewerThan(3), inFlight.allLanded()];
  const states = () => Promise.all(waiters.map(stateOf));
  expect(await states()).toEqual(['waiting', 'waiting']);
  tasks[1].resolve();
  expect(await states()).toEqual(['done', 'waiting']);
  for (const task of tasks) task.resolve();
  expect(await states()).toEqual(['done', 'done']);
});

test('the first error is thrown, but only when the other tasks have ended', async () => {
  const { inFlight, tasks } = flying(2);
  const all = inFlight.allLanded();
  tasks[1].reject(new Error('first'));
  expect(await stateOf(all)).toBe('waiting');
  tasks[0].reject(new Error('second'));
  expect(await stateOf(all)).toBe('Error: first');
});
