export type Overlap = { kind: 'same' } | { kind: 'dest-inside' | 'source-inside'; inner: string };

/** How two addresses lie to each other. Those of folders end in a slash, or are empty. `inner` is relative to the outer. */
export function overlapOf(source: string, dest: string, areFolders: boolean): Overlap | undefined {
  if (source === dest) return { kind: 'same' };
  if (!areFolders) return undefined;
  if (dest.startsWith(source)) return { kind: 'dest-inside', inner: dest.slice(source.length) };
  return source.startsWith(dest) ? { kind: 'source-inside', inner: source.slice(dest.length) } : undefined;
}
