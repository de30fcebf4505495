import type { Settings } from './options/settings.js';
import type { Run } from './run.js';

const MAX_TIMER_MS = 2 ** 31 - 1;

/** Suspends the run at its deadline, and after its longest duration once it has something to show for it. */
export function limitTime(run: Run, { deadline, maxDuration }: Settings): void {
  const suspend = (): void => run.stop('suspended');
  if (deadline !== undefined) at(run, deadline, suspend);
  if (maxDuration === undefined) return;
  let hasAdvanced = false;
  run.control.onAdvance = () => {
    hasAdvanced = true;
  };
  at(run, Date.now() + maxDuration, () => {
    if (hasAdvanced) suspend();
    else run.control.onAdvance = suspend;
  });
}

function at(run: Run, time: number, act: () => void): void {
  let timer: NodeJS.Timeout | undefined;
  const check = (): void => {
    if (Date.now() >= time) act();
    else timer = setTimeout(check, Math.min(MAX_TIMER_MS, time - Date.now()));
  };
  run.onClose(() => clearTimeout(timer));
  check();
}
