import type { Command } from '../command.js';

export const CRON: readonly Command[] = [];
