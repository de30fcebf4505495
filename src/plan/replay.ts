/**
 * Which of a key's versions the destination still lacks, as indexes into the source's; both are oldest first.
 * What the destination has may hold more: older versions that the source has since dropped, a version
 * written twice after a lost reply, or someone else's. The last is repeated if it is not on top there.
 */
export async function versionsToReplay<T>(
  source: readonly T[],
  dest: readonly T[],
  isSame: (ours: T, theirs: T) => Promise<boolean>,
): Promise<number[]> {
  let found = 0;
  let lastFoundAt = -1;
  for (const [index, theirs] of dest.entries()) {
    if (found === source.length || !(await isSame(source[found] as T, theirs))) continue;
    found++;
    lastFoundAt = index;
  }
  const indexes = [...source.keys()];
  if (found < source.length || found === 0) return indexes.slice(found);
  const isOnTop = lastFoundAt === dest.length - 1 || (await isSame(source.at(-1) as T, dest.at(-1) as T));
  return isOnTop ? [] : indexes.slice(-1);
}
