const FIRST_SURROGATE = 0xd800;
const PAST_SURROGATES = 0xe000;
const HIGH_UNIT = /[\ud800-\uffff]/;

/** Orders keys by their UTF-8 bytes, as S3 does. JavaScript's `<` puts emoji before U+E000..U+FFFF. */
export function compareKeys(a: string, b: string): number {
  if (a === b) return 0;
  if (!HIGH_UNIT.test(a)) return a < b ? -1 : 1;
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const x = a.charCodeAt(i);
    const y = b.charCodeAt(i);
    if (x !== y) return rank(x) - rank(y);
  }
  return a.length - b.length;
}

/** Whether each key comes after the one before it, and the first after `after`. */
export function isAscending(entries: readonly { key: string }[], after: string | undefined): boolean {
  let previous = after;
  for (const { key } of entries) {
    if (previous !== undefined && compareKeys(previous, key) >= 0) return false;
    previous = key;
  }
  return true;
}

function rank(unit: number): number {
  return unit >= FIRST_SURROGATE && unit < PAST_SURROGATES ? unit + 0x10000 : unit;
}

export function isFolderKey(key: string): boolean {
  return key.endsWith('/');
}

export function lastSegment(key: string): string {
  return key.slice(key.lastIndexOf('/') + 1);
}

/** Up to and including the last slash. */
export function folderOf(key: string): string {
  return key.slice(0, key.lastIndexOf('/') + 1);
}
