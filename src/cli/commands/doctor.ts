import type { Command } from '../command.js';

export const DOCTOR: readonly Command[] = [];
