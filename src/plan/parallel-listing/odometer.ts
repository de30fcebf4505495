import { compareKeys } from '../../common/keys.js';
import { type Forks, mergedForks, type Sample } from './sample.js';

interface Wheel {
  position: number;
  /** In key order. */
  units: string[];
}

const MAX_WHEELS = 48;
const MAX_UNTURNED_WHEELS = 4;
const FAMILIES = ['0123456789', 'abcdefghijklmnopqrstuvwxyz', 'ABCDEFGHIJKLMNOPQRSTUVWXYZ'];
const NON_ASCII_FAMILY_SIZE = 32;

/**
 * Reads keys as numbers, so that they can be counted onwards. Each position at which the sampled keys
 * fork is a wheel that bears the characters seen there; the text between wheels takes up no room.
 */
export class Odometer {
  readonly #base: string;
  readonly #wheels: Wheel[];
  readonly #echoes: Map<number, number | undefined>;

  /** Keys are spelled after the pattern of `base`, and its first `fixed` units never change. */
  constructor(samples: Sample[], base: string, fixed: number) {
    const keys = samples.flatMap(({ first, last }) => [first, last]);
    this.#base = base;
    this.#wheels = wheelsOf(mergedForks(samples), keys, base, fixed);
    this.#echoes = echoesOf(this.#wheels, keys, base);
  }

  numberOf(key: string): bigint {
    let number = 0n;
    for (const { position, units } of this.#wheels) {
      number = number * BigInt(units.length) + BigInt(Math.max(units.indexOf(key.charAt(position)), 0));
    }
    return number;
  }

  /** Stops short where the rest cannot be guessed. Nothing when the wheels do not go that far. */
  keyOf(number: bigint): string | undefined {
    const spelled = this.#base.slice(0, (this.#wheels.at(-1)?.position ?? 0) + 1).split('');
    let rest = number;
    let firstChange = Number.POSITIVE_INFINITY;
    for (const { position, units } of this.#wheels.toReversed()) {
      spelled[position] = units[Number(rest % BigInt(units.length))] as string;
      if (spelled[position] !== this.#base[position]) firstChange = position;
      rest /= BigInt(units.length);
    }
    if (rest > 0n) return undefined;
    for (const [position, source] of this.#echoes) {
      if (position < firstChange) continue;
      if (source === undefined) return spelled.slice(0, position).join('');
      spelled[position] = spelled[source] as string;
    }
    return spelled.join('');
  }
}

function wheelsOf(forks: Forks, keys: string[], base: string, fixed: number): Wheel[] {
  const wheels: Wheel[] = [];
  const forked = [...forks].sort(([a], [b]) => a - b).slice(0, MAX_WHEELS);
  for (const [position, units] of forked.reverse()) {
    const seen = [...units, ...keys.map((key) => key.charAt(position))];
    const guessed = hasComeRound(keys, position) ? [] : likelyUnits(base.charAt(position), position, wheels[0]);
    wheels.unshift(wheel(position, [...seen, ...guessed]));
  }
  const [top] = wheels;
  if (!top) return [];

  // The leading digits of a number have not moved yet, but will.
  const leftmost = Math.max(fixed, top.position - MAX_UNTURNED_WHEELS);
  for (let position = top.position - 1; position >= leftmost && top.units.includes(base.charAt(position)); position--) {
    wheels.unshift({ position, units: top.units });
  }
  return wheels;
}

/** A wheel has shown all its characters once the text before it has changed twice. */
function hasComeRound(keys: string[], position: number): boolean {
  return new Set(keys.map((key) => key.slice(0, position))).size > 2;
}

/** Those of the next wheel if it is of the same sort, which tells hexadecimal from decimal. */
function likelyUnits(unit: string, position: number, next: Wheel | undefined): Iterable<string> {
  if (next?.position === position + 1 && next.units.length >= 10 && next.units.includes(unit)) return next.units;
  const code = unit.charCodeAt(0);
  if (code > 0x7f) return Array.from({ length: NON_ASCII_FAMILY_SIZE }, (_, step) => String.fromCharCode(code + step));
  return FAMILIES.find((family) => family.includes(unit)) ?? [];
}

function wheel(position: number, units: string[]): Wheel {
  return { position, units: [...new Set(units)].filter(Boolean).sort(compareKeys) };
}

/**
 * The positions between wheels that vary, from left to right, each with the wheel that it repeats, if any.
 * Names often repeat the date or number of their folder.
 */
function echoesOf(wheels: Wheel[], keys: string[], base: string): Map<number, number | undefined> {
  const positions = wheels.map(({ position }) => position);
  const echoes: [number, number | undefined][] = [];
  let source: number | undefined;
  for (let position = positions.at(-1) ?? 0; position > (positions[0] ?? 0); position--) {
    const repeats = (other: number): boolean => other < position && keys.every((key) => key[other] === key[position]);
    if (positions.includes(position)) {
      source = undefined;
      continue;
    }
    const varies = keys.some((key) => key[position] !== base[position]);
    // The leading digits of a repeated number have not varied yet, but will.
    if (source !== undefined && positions.includes(source - 1) && repeats(source - 1)) source--;
    else source = varies ? positions.findLast(repeats) : undefined;
    if (varies || source !== undefined) echoes.push([position, source]);
  }
  return new Map(echoes.reverse());
}
