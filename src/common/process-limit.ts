import { readFileSync } from 'node:fs';

/** What `ulimit` allows this process. Infinite where there is no limit, or the system does not tell. */
export function processLimit(name: 'open files' | 'address space'): number {
  try {
    const found = new RegExp(`^Max ${name} +(\\d+)`, 'm').exec(readFileSync('/proc/self/limits', 'utf8'));
    return Number(found?.[1] ?? Number.POSITIVE_INFINITY);
  } catch {
    return Number.POSITIVE_INFINITY;
  }
}
