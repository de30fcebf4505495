import { printable } from '../../common/printable.js';
import type { Message } from '../../work/events.js';
import { jsonLine } from '../../work/report/json-lines.js';

/** A line on stderr. */
export function say(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function tell({ level, text }: Message): void {
  say(level === 'warning' ? `warning: ${text}` : text);
}

/** Resolves once stdout has taken all of it: shards that were cut off by a full disk must not pass for the whole. */
export function print(lines: readonly (string | object)[]): Promise<void> {
  const text = lines.map((line) => (typeof line === 'string' ? `${printable(line)}\n` : jsonLine(line))).join('');
  return new Promise((resolve, reject) => {
    const settle = (error?: NodeJS.ErrnoException | null): void =>
      error && error.code !== 'EPIPE' ? reject(error) : resolve();
    process.stdout.once('error', settle).write(text, settle);
  });
}
