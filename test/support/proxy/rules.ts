import type { Fault } from './faults.js';
import type { S3Request } from './s3-request.js';

type Pattern<T> = T | T[] | RegExp;

export interface Criteria {
  operation?: Pattern<string>;
  bucket?: Pattern<string>;
  key?: Pattern<string>;
  account?: Pattern<string>;
  accessKeyId?: Pattern<string>;
  partNumber?: Pattern<number>;
  when?: (request: S3Request) => unknown;
  /** The first match that counts, from 1. Alone, it means only that one. */
  nth?: number;
  /** How many matches count from there on. Without `nth` or `times`, all do. */
  times?: number;
}

/** A string is an operation's name, and `{}` is every request. */
export type Match = string | Criteria;

/** A function decides per request, and may return nothing. */
export type FaultSource = Fault | ((request: S3Request) => Fault | undefined);

const fits = (value, pattern) =>
  pattern instanceof RegExp ? value !== undefined && pattern.test(value) : [pattern].flat().includes(value);

/** A filter that counts, so it must see each request once and in order. */
export function selector(match: Match) {
  const criteria: Criteria = typeof match === 'string' ? { operation: match } : match;
  const { when = () => true, nth, times = nth ? 1 : Number.POSITIVE_INFINITY, ...fields } = criteria;
  let toPass = (nth ?? 1) - 1;
  let toTake = times;
  return (request: S3Request) =>
    Object.entries(fields).every(([name, pattern]) => fits(request[name], pattern)) &&
    Boolean(when(request)) &&
    toPass-- <= 0 &&
    toTake-- > 0;
}

export class Rule {
  /** How often the fault was applied. Assert on it: a rule that never fired proves nothing. */
  hits = 0;
  /** Resolves when the first request that the rule applies to arrives. */
  readonly fired: Promise<S3Request>;
  #fire: (request: S3Request) => void;
  #selects: (request: S3Request) => boolean;
  readonly #source: FaultSource;

  constructor(match: Match, source: FaultSource) {
    this.#selects = selector(match);
    this.#source = source;
    this.fired = new Promise((resolve) => {
      this.#fire = resolve;
    });
  }

  remove() {
    this.#selects = () => false;
  }

  faultFor(request: S3Request) {
    if (!this.#selects(request)) return undefined;
    const fault = typeof this.#source === 'function' ? this.#source(request) : this.#source;
    if (!fault) return undefined;
    this.hits++;
    this.#fire(request);
    return fault;
  }
}
