import { printable } from '../common/printable.js';
import type { OverwriteCallback } from '../work/options/types.js';
import type { Display } from './display/index.js';

type Ask = Display['ask'];

export function canAsk(): boolean {
  return process.stdin.isTTY === true && process.stderr.isTTY === true;
}

/** One question at a time, so that "all" and "none" also answer those that are waiting. */
export function overwritePrompt(ask: Ask): OverwriteCallback {
  let forAll: boolean | undefined;
  let last: Promise<unknown> = Promise.resolve();
  return (source, existing) => {
    const answer = last.then(async () => {
      if (forAll !== undefined) return forAll;
      const sizes = Number.isNaN(source.size) ? '' : ` (${existing.size} bytes, new ${source.size})`;
      const choice = await ask(`Overwrite ${printable(existing.key)}${sizes}?`, ['yes', 'no', 'all', 'none']);
      if (choice !== 'yes' && choice !== 'no') forAll = choice === 'all';
      return forAll ?? choice === 'yes';
    });
    last = answer.catch(() => {});
    return answer;
  };
}

export function confirmPrompt(ask: Ask): (question: string) => Promise<boolean> {
  return async (question) => (await ask(printable(question), ['yes', 'no'])) === 'yes';
}
