import { figuresOf, fractionOf, percent } from './figures.js';
import type { ProgressView, Watched } from './types.js';

const FIRST_MILLISECONDS = 10_000;
const LONGEST_MILLISECONDS = 60_000;

/** A plain line now and then, and less often as the run goes on. */
export function logView(work: Watched, print: (line: string) => void): ProgressView {
  let timer: NodeJS.Timeout;

  function schedule(delay: number): void {
    timer = setTimeout(() => {
      if (work.state === 'running' || work.state === 'paused') print(progressLine(work));
      schedule(Math.min(2 * delay, LONGEST_MILLISECONDS));
    }, delay).unref();
  }

  schedule(FIRST_MILLISECONDS);
  return { hide() {}, show() {}, above: (write) => write(), close: () => clearTimeout(timer) };
}

function progressLine({ progress, state }: Watched): string {
  const { bytes, objects, rate, eta } = figuresOf(progress);
  const figures = [percent(fractionOf(progress)), bytes, objects, ...(state === 'paused' ? ['paused'] : [rate, eta])];
  return `progress: ${figures.filter(Boolean).join(', ')}`;
}
