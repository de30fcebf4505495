import type { Command } from './command.js';
import type { Flag } from './flags.js';

const MAX_WIDTH = 110;
const FLAG_COLUMN = 26;
const LOCATIONS = 'A location is s3://bucket/key, s3://PROFILE@bucket/key, a local path, or - for stdin and stdout.';
const EXIT_CODES =
  'Exit codes: 0 all done; 1 something failed or differs; 2 bad usage; 75 out of time or already running; ' +
  '130 and 143 stopped by a signal. After the last three, run it again.';

export function overview(commands: readonly Command[], columns: number): string {
  const names = commands.map(({ name, args }) => [name, ...args].join(' '));
  const column = Math.max(...names.map((name) => name.length)) + 4;
  return sections([
    wrap('crossbucket moves objects between S3 accounts, providers and local disk.', 0, columns),
    'Usage: crossbucket COMMAND [options]',
    ['Commands:', ...commands.map(({ summary }, index) => row(names[index] ?? '', summary, column, columns))].join(
      '\n',
    ),
    examples(commands.slice(0, 1)),
    wrap(LOCATIONS, 0, columns),
    wrap(EXIT_CODES, 0, columns),
    wrap('crossbucket COMMAND --help lists its options; crossbucket --version shows the version.', 0, columns),
  ]);
}

export function commandHelp(command: Command, columns: number): string {
  const { name, args, summary, details, groups } = command;
  const flagRows = (flags: readonly Flag[]): string[] =>
    flags.map((flag) => row(spelling(flag), flag.help, FLAG_COLUMN, columns));
  return sections([
    `Usage: crossbucket ${[name, ...args].join(' ')} [options]`,
    wrap([`${summary}.`, details].join(' '), 0, columns),
    examples([command]),
    ...groups.map(({ title, flags }) => [`${title}:`, ...flagRows(flags)].join('\n')),
  ]);
}

function examples(commands: readonly Command[]): string {
  const lines = commands.flatMap(({ name, examples }) =>
    examples.map(([what, args]) => `  # ${what}\n  crossbucket ${name} ${args}`),
  );
  return ['Examples:', ...lines].join('\n');
}

function spelling({ name, short, value }: Flag): string {
  return `${short ? `-${short}, ` : ''}--${name}${value ? ` ${value}` : ''}`;
}

function row(left: string, right: string, column: number, columns: number): string {
  return `  ${left} `.padEnd(column) + wrap(right, column, columns);
}

function wrap(text: string, indent: number, columns: number): string {
  const width = Math.max(20, Math.min(columns, MAX_WIDTH) - indent);
  const lines = text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, 'g')) ?? [];
  return lines.map((line) => line.trimEnd()).join(`\n${' '.repeat(indent)}`);
}

function sections(texts: string[]): string {
  return `${texts.join('\n\n')}\n`;
}
