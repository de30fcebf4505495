import type { Command } from '../command.js';

export const FLEET: readonly Command[] = [];
