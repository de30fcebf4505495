import { basename } from 'node:path';
import { usageError } from '../common/errors.js';
import type { Command } from './command.js';
import { type Flag, flagsOf } from './flags.js';

const SCRIPTS: Readonly<Record<string, (commands: readonly Command[]) => string>> = {
  bash,
  zsh: (commands) => `autoload -U +X compinit bashcompinit && compinit && bashcompinit\n${bash(commands)}`,
  fish,
};

/** The scripts hold all the names, so that completing starts no process. */
export function printCompletion(commands: readonly Command[], shell: string | undefined): number {
  const name = (shell ?? basename(process.env.SHELL ?? '')).toLowerCase();
  const isKnown = Object.hasOwn(SCRIPTS, name);
  if (shell && !isKnown) throw usageError(`there is no completion for ${shell}`, 'Choose bash, zsh or fish.');
  process.stdout.write((isKnown ? SCRIPTS[name] : bash)?.(commands) ?? '');
  return 0;
}

function bash(commands: readonly Command[]): string {
  const words = (flags: Flag[]): string => flags.map(({ name }) => `--${name}`).join(' ');
  const withChoices = new Map(
    flagsOf(commands.flatMap(({ groups }) => groups)).map(({ name, choices }) => [name, choices]),
  );
  const choiceCases = [...withChoices].flatMap(([name, choices]) =>
    choices ? `    *:--${name}:*) words='${choices.join(' ')}' ;;` : [],
  );
  const names = commands.map(({ name }) => name);
  return `_crossbucket() {
  local word=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD-1]} verb= words= each
  [ "$word" = = ] && word=
  [ "$before" = = ] && before=\${COMP_WORDS[COMP_CWORD-2]}
  for each in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case $each in ${names.join('|')}) verb=$each; break ;; esac
  done
  case "$verb:$before:$word" in
${choiceCases.join('\n')}
${commands.map(({ name, groups }) => `    ${name}:*:-*) words='${words(flagsOf(groups))}' ;;`).join('\n')}
    :*) words='${names.join(' ')} --help --version' ;;
  esac
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -F _crossbucket crossbucket
`;
}

function fish(commands: readonly Command[]): string {
  const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;
  const lines = commands.flatMap(({ name, summary, groups }) => [
    `complete -c crossbucket -f -n __fish_use_subcommand -a ${name} -d ${quoted(summary)}`,
    ...flagsOf(groups).map((flag) => {
      const value = flag.choices ? ` -x -a ${quoted(flag.choices.join(' '))}` : flag.value ? ' -r' : '';
      return `complete -c crossbucket -n '__fish_seen_subcommand_from ${name}' -l ${flag.name}${value} -d ${quoted(flag.help)}`;
    }),
  ]);
  return `${lines.join('\n')}\n`;
}
