import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/commands/index.js';
import { flagsOf } from '../../src/cli/flags.js';
import { commandHelp, overview } from '../../src/cli/help.js';
import { parse } from '../../src/cli/parse.js';
import { crossbucket, tempFolder } from '../support/index.js';

test.each(COMMANDS)('the help of $name names its flags, fits 60 columns, and has examples that parse', (command) => {
  const help = commandHelp(command, 60);
  for (const { name } of command.groups.flatMap(({ flags }) => flags)) expect(help).toContain(`--${name}`);
  const prose = `${help}${overview(COMMANDS, 60)}`.split('\n').filter((line) => !/^ {2}(crossbucket|#) /.test(line));
  expect(prose.filter((line) => line.length > 60)).toEqual([]);

  expect(command.examples).not.toEqual([]);
  for (const [, example] of command.examples) {
    const words = example.replace(/ (<|>|\||&).*/, '').match(/'[^']*'|"[^"]*"|\S+/g) ?? [];
    expect(parse([command.name, ...words], COMMANDS).command).toBe(command);
  }
});

test('help and version go to stdout when asked for, and a bare command is bad usage', async () => {
  const [help, version, bare] = await Promise.all([['cp', '-h'], ['--version'], []].map((args) => crossbucket(args)));
  expect(help).toMatchObject({ code: 0, stderr: '', stdout: expect.stringContaining('crossbucket cp -r s3://alice@') });
  expect(version.stdout).toBe(`${JSON.parse(readFileSync('package.json', 'utf8')).version}\n`);
  expect(bare).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('Commands:') });
});

test('bash completes commands, flags and their choices, and leaves paths to itself', async () => {
  const { stdout: script } = await crossbucket(['completion', 'bash']);
  // As bash splits them: = and : are words of their own.
  const complete = (...words) => {
    const ask = 'COMP_WORDS=(crossbucket "$@"); COMP_CWORD=$#; _crossbucket; printf "%s\\n" "$' + '{COMPREPLY[@]}"';
    const output = execFileSync('bash', ['-c', `${script}\n${ask}`, 'bash', ...words], { cwd: tempFolder({ a: '' }) });
    return String(output).split('\n').filter(Boolean);
  };
  expect(complete('sy')).toEqual(['sync']);
  expect(complete('help', 'sy')).toEqual(['sync']);
  expect(complete('--profile', 'x', 'cp', '--source-ro')).toEqual(['--source-role-arn']);
  expect(complete('ls', '--')).toEqual(
    flagsOf(COMMANDS.find(({ name }) => name === 'ls').groups).map(({ name }) => `--${name}`),
  );
  expect(complete('cp', 'a', '--overwrite', 'ne')).toEqual(['never', 'newer']);
  expect(complete('cp', '--route', '=', 's')).toEqual(['server', 'stream']);
  expect(complete('cp', '--route', '=')).toEqual(['auto', 'server', 'stream']);
  expect(complete('cp', '')).toEqual([]);
  expect(complete('cp', 'sy')).toEqual([]);
});

test('an unknown shell is refused', async () => {
  const { code, stderr } = await crossbucket(['completion', 'csh']);
  expect([code, stderr]).toEqual([2, 'error: there is no completion for csh. Choose bash, zsh or fish.\n']);
});
