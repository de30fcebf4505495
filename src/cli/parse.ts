import { parseArgs } from 'node:util';
import { usageError } from '../common/errors.js';
import type { Command } from './command.js';
import { type Flag, flagsOf, HELP } from './flags.js';
import { unknownCommand, unknownFlag } from './unknown-names.js';

const VERSION: Flag = { name: 'version', help: 'Show the version' };

export interface Parsed {
  command: Command | undefined;
  args: string[];
  options: Record<string, unknown>;
}

/** Flags may stand anywhere, also before the command. */
export function parse(argv: string[], commands: readonly Command[]): Parsed {
  const everyFlag = flagsOf(commands.flatMap(({ groups }) => groups));
  const [name] = read(argv, everyFlag, false).args;
  const command = commands.find((each) => each.name === name);
  if (name !== undefined && name !== 'help' && !command) throw unknownCommand(name, commands);
  const { args, options } = read(argv, command ? flagsOf(command.groups) : [HELP, VERSION], true, command);
  if (name === 'help')
    return { command: commands.find((each) => each.name === args[1]), args: [], options: { help: true } };
  if (command && !options.help) assertArgs(command, args.slice(1));
  return { command, args: args.slice(1), options };
}

function read(argv: string[], flags: readonly Flag[], isStrict: boolean, command?: Command): Omit<Parsed, 'command'> {
  const byName = new Map(
    flags.flatMap((flag) => [flag.name, flag.alias ?? flag.name].map((name) => [name, flag] as const)),
  );
  const config = [...byName].map(([name, { value, short }]) => [
    name,
    { type: value ? 'string' : 'boolean', ...(short && { short }) },
  ]);
  const { tokens } = parseArgs({ args: argv, options: Object.fromEntries(config), strict: false, tokens: true });
  const args: string[] = [];
  const options: Record<string, unknown> = {};
  for (const [index, token] of tokens.entries()) {
    const previous = tokens[index - 1];
    const switchName = previous?.kind === 'option' && !previous.inlineValue ? previous.name : '';
    if (token.kind === 'positional' && !isPayerValue(switchName, token.value)) args.push(token.value);
    if (token.kind !== 'option' || !isStrict) continue;
    const flag = byName.get(token.name);
    if (!flag) throw unknownFlag(token.rawName, [...byName.keys()], command);
    store(options, flag, flagValue(flag, token.value, token.inlineValue));
  }
  return { args, options };
}

/** `aws s3` has a value after this switch. */
function isPayerValue(name: string, value: string): boolean {
  return name.endsWith('request-payer') && value.toLowerCase() === 'requester';
}

function flagValue(
  { name, value: wanted }: Flag,
  value: string | undefined,
  isInline: boolean | undefined,
): string | boolean {
  if (!wanted) {
    if (value === undefined || /^true$/i.test(value) || isPayerValue(name, value)) return true;
    if (/^false$/i.test(value)) return false;
    throw usageError(`--${name} takes no value`);
  }
  // A version id is random text, and may start with a dash.
  const flagLike = name === 'version-id' ? /^(--[a-z-]+(=|$)|-[a-z]{1,3}$)/ : /^-./;
  // Taking the next flag for a value could turn `--exclude --dry-run` into a real run.
  if (value !== undefined && (isInline || !flagLike.test(value))) return value;
  throw usageError(
    `--${name} needs a value: ${wanted}`,
    value && `For one that starts with a dash, write --${name}=${value}.`,
  );
}

function store(options: Record<string, unknown>, { name, many }: Flag, value: string | boolean): void {
  const isFilter = name === 'include' || name === 'exclude';
  const key = isFilter ? 'filters' : name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
  if (many) options[key] = [...((options[key] as unknown[]) ?? []), isFilter ? { [name]: value } : value];
  else if ((options[key] ?? value) !== value) throw usageError(`--${name} is given twice`, 'Leave one out.');
  else options[key] = value;
}

function assertArgs({ name, args: wanted }: Command, args: string[]): void {
  const usage = `Usage: crossbucket ${name} ${wanted.join(' ')}`;
  const missing = wanted.slice(args.length).filter((arg) => !arg.startsWith('['));
  if (missing.length > 0) throw usageError(`${name} needs ${missing.join(' and ')}`, usage);
  if (args.length <= wanted.length) return;
  throw usageError(
    `${name} got ${args.length} arguments`,
    `${usage}. For several objects, use -r with a quoted --include pattern.`,
  );
}
