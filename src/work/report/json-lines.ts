import type { Item, Summary } from '../events.js';

// JSON lets these through, but terminals obey them and some tools split lines at them.
const UNSAFE = /[\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** One line that parses back to exactly this value, and is safe to show. */
export function jsonLine(value: object): string {
  const json = JSON.stringify(value).replace(
    UNSAFE,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return `${json}\n`;
}

export function itemRecord(item: Item): object {
  return { event: 'item', ...item };
}

export function summaryRecord({ checkpoint: _checkpoint, ...summary }: Summary): object {
  return { event: 'summary', ...summary };
}
