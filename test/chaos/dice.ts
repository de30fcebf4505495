import { createHash } from 'node:crypto';

/** Throws that depend on their names alone, so a seed gives the same faults in whatever order requests arrive. */
export function dice(...names: unknown[]) {
  let throws = 0;
  const fraction = () =>
    createHash('md5')
      .update(`${names.join('/')}/${throws++}`)
      .digest()
      .readUInt32BE() /
    2 ** 32;
  const below = (limit: number) => Math.floor(fraction() * limit);
  return { fraction, below, pick: <T>(choices: readonly T[]) => choices[below(choices.length)] };
}
