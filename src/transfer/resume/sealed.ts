import { md5Of } from '../../common/etag.js';

/** Adds a digest of the fields. Their order does not count, as queues and databases may change it. */
export function seal<T extends object>(fields: T): T & { sum: string } {
  const plain = JSON.parse(JSON.stringify(fields)) as T;
  return { ...plain, sum: md5Of(canonical(plain)) };
}

export function isIntact(sealed: unknown): boolean {
  try {
    const { sum, ...fields } = sealed as { sum?: unknown };
    return sum === md5Of(canonical(fields));
  } catch {
    return false;
  }
}

/** JSON with the fields of every object in order of their names. */
export function canonical(value: unknown): string {
  return JSON.stringify(value, (_name, field: unknown) => {
    if (typeof field !== 'object' || field === null || Array.isArray(field)) return field;
    return Object.fromEntries(Object.entries(field).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}
