import type { Command } from '../command.js';
import { CRON } from './cron.js';
import { DOCTOR } from './doctor.js';
import { FLEET } from './fleet.js';
import { VERBS } from './verbs.js';

const COMPLETION: Command = {
  name: 'completion',
  args: ['[SHELL]'],
  summary: 'Print a completion script for bash, zsh or fish',
  groups: [],
  examples: [['For bash', 'bash >> ~/.bashrc']],
  run: async ({ args: [shell] }) => (await import('../completion.js')).printCompletion(COMMANDS, shell),
};

export const COMMANDS: readonly Command[] = [...VERBS, ...DOCTOR, ...CRON, ...FLEET, COMPLETION];
