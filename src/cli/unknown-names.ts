import { usageError } from '../common/errors.js';
import type { Command } from './command.js';

const MAX_TYPOS = 2;

/** What the library, job files, shells, `aws s3` and rclone call our commands and flags. */
const OTHER_NAMES: Readonly<Record<string, readonly string[]>> = {
  cp: ['copy', 'copyto', 'cat'],
  mv: ['move', 'moveto'],
  rm: ['remove', 'delete', 'del'],
  ls: ['list', 'dir'],
  verify: ['check', 'diff'],
  recursive: ['r'],
  quiet: ['no-progress', 'only-show-errors'],
  overwrite: ['no-overwrite', 'ignore-existing', 'update'],
  concurrency: ['transfers'],
  'endpoint-url': ['endpoint'],
  'sse-c-key-file': ['sse-c-key'],
};

export function unknownCommand(typed: string, commands: readonly Command[]): Error {
  const names = commands.map(({ name }) => name);
  return usageError(`"${typed}" is not a command`, suggestion(typed, names, '') ?? 'See crossbucket --help.');
}

export function unknownFlag(typed: string, names: string[], command: Command | undefined): Error {
  const help = `See crossbucket ${command ? `${command.name} ` : ''}--help.`;
  return usageError(
    `${typed} is no option of ${command?.name ?? 'crossbucket'}`,
    suggestion(typed.replace(/^-+/, ''), names, '--') ?? help,
  );
}

function suggestion(typed: string, names: string[], prefix: string): string | undefined {
  const meant = names.find((name) => OTHER_NAMES[name]?.includes(typed.toLowerCase()));
  if (meant) return `Did you mean ${prefix}${meant}?`;
  const allowed = Math.min(MAX_TYPOS, Math.floor(typed.length / 3));
  for (let edits = 0; edits <= allowed; edits++) {
    const near = names.find((name) => isWithin(typed.toLowerCase(), name, edits));
    if (near) return `Did you mean ${prefix}${near}?`;
  }
  return undefined;
}

function isWithin(a: string, b: string, edits: number): boolean {
  if (edits < 0 || Math.abs(a.length - b.length) > edits) return false;
  if (a === '' || b === '') return true;
  if (a[0] === b[0]) return isWithin(a.slice(1), b.slice(1), edits);
  const isSwapped = a[0] === b[1] && a[1] === b[0];
  return (
    (isSwapped && isWithin(a.slice(2), b.slice(2), edits - 1)) ||
    isWithin(a.slice(1), b, edits - 1) ||
    isWithin(a, b.slice(1), edits - 1) ||
    isWithin(a.slice(1), b.slice(1), edits - 1)
  );
}
