import type { ObjectInfo } from '../storage/storage.js';
import type { OverwriteCallback } from '../work/options/types.js';
import { localTime, size } from './display/figures.js';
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
      const successor = Number.isNaN(source.size) ? '' : ` with ${describe(source)}`;
      const question = `Overwrite ${existing.key} (${describe(existing)})${successor}?`;
      const choice = await ask(question, ['yes', 'no', 'all', 'none']);
      if (choice !== 'yes' && choice !== 'no') forAll = choice === 'all';
      return forAll ?? choice === 'yes';
    });
    last = answer.catch(() => {});
    return answer;
  };
}

function describe(object: ObjectInfo): string {
  return `${size(object.size)} of ${localTime(object.modified)}`;
}

export function confirmPrompt(ask: Ask): (question: string) => Promise<boolean> {
  return async (question) => (await ask(question, ['yes', 'no'])) === 'yes';
}
