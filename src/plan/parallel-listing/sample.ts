import { compareKeys } from '../../common/keys.js';
import type { ObjectInfo } from '../../storage/storage.js';

/** For each position at which neighbouring keys first differ, the UTF-16 units that they have there. */
export type Forks = Map<number, Set<string>>;

/** What one page tells of how keys are named. */
export interface Sample {
  first: string;
  last: string;
  forks: Forks;
}

const REMEMBERED = 96;
const CONSULTED = 32;

/** The pages seen lately, in key order, without their entries. */
export class Samples {
  readonly #samples: Sample[] = [];

  add(page: ObjectInfo[]): void {
    const first = page[0]?.key;
    const last = page.at(-1)?.key;
    if (first === undefined || last === undefined || first === last) return;
    const forks: Forks = new Map();
    let previous = first;
    for (const { key } of page) {
      addFork(forks, previous, key);
      previous = key;
    }
    // Cloned, as a key may be a slice that keeps the whole reply in memory.
    this.#samples.splice(this.#countUpTo(last), 0, { ...structuredClone({ first, last }), forks });
    if (this.#samples.length > REMEMBERED) this.#samples.shift();
  }

  /** The pages that lead up to `key`, as far back as their names are laid out like it. */
  leadingTo(key: string): Sample[] {
    const end = this.#countUpTo(key);
    const near = this.#samples.slice(Math.max(end - CONSULTED, 0), end);
    const depth = key.lastIndexOf('/');
    const unlike = near.findLastIndex(({ first }) => first.lastIndexOf('/') !== depth);
    return near.slice(Math.min(unlike + 1, near.length - 1));
  }

  #countUpTo(key: string): number {
    return this.#samples.findLastIndex(({ last }) => compareKeys(last, key) <= 0) + 1;
  }
}

export function mergedForks(samples: Sample[]): Forks {
  const merged: Forks = new Map();
  for (const [index, { first, forks }] of samples.entries()) {
    addFork(merged, samples[index - 1]?.last ?? first, first);
    for (const [position, units] of forks) {
      const all = unitsAt(merged, position);
      for (const unit of units) all.add(unit);
    }
  }
  return merged;
}

function addFork(forks: Forks, a: string, b: string): void {
  const shared = Math.min(a.length, b.length);
  let position = 0;
  while (position < shared && a.charCodeAt(position) === b.charCodeAt(position)) position++;
  if (position < shared) unitsAt(forks, position).add(a.charAt(position)).add(b.charAt(position));
}

function unitsAt(forks: Forks, position: number): Set<string> {
  let units = forks.get(position);
  if (!units) {
    units = new Set();
    forks.set(position, units);
  }
  return units;
}
