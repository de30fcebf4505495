import { vi } from 'vitest';
import { deferred } from '../../../src/common/deferred.js';
import { copy } from '../../../src/index.js';
import { cleanUpLater, tempFolder } from '../../support/index.js';

export const ELSEWHERE = { host: 'elsewhere', pid: 1, space: 'another machine' };

/** A copy that replaces one file, and that can be held while it has the lock. */
export function job(state: string) {
  const [source, dest] = [tempFolder({ a: 'newer' }), tempFolder({ a: 'old' })];
  const make = (options = {}) => copy(source, dest, { recursive: true, state, ...options });
  const run = (options?) =>
    make(options)
      .run()
      .catch((error) => error.result);
  async function hold(options = {}) {
    const [reached, release] = [deferred(), deferred<boolean>()];
    const overwrite = () => {
      reached.resolve();
      return release.promise;
    };
    const result = run({ overwrite, ...options });
    await reached.promise;
    const letGo = () => {
      release.resolve(false);
      return result;
    };
    return { result, letGo };
  }
  return { source, dest, make, run, hold };
}

/** Sets the clock this far ahead of the true time. */
export function moveClock(milliseconds: number) {
  const clock = vi
    .spyOn(Date, 'now')
    .mockImplementation(() => performance.timeOrigin + performance.now() + milliseconds);
  cleanUpLater(() => clock.mockRestore());
}
