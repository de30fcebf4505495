import { compareKeys } from '../common/keys.js';
import type { ObjectInfo } from '../storage/storage.js';
import { Glob } from './glob.js';

export type Filter = { include: string } | { exclude: string };

export interface Criteria {
  filters: readonly Filter[];
  /** Milliseconds since 1970. */
  newerThan?: number;
  olderThan?: number;
  minSize?: number;
  maxSize?: number;
  startAfter?: string;
  /** Inclusive. */
  stopAt?: string;
}

interface Rule {
  glob: Glob;
  includes: boolean;
}

/** Which objects a job is about. Names are keys relative to the location, and the same on both sides. */
export class Selection {
  readonly criteria: Criteria;
  /** Last first, as the last match wins. */
  readonly #rules: Rule[];
  readonly #byDefault: boolean;
  readonly #reserved: readonly string[];

  /** Names that start with one of `reserved` are our own state, and never selected. */
  constructor(criteria: Criteria, reserved: readonly string[] = []) {
    this.criteria = criteria;
    this.#reserved = reserved;
    this.#rules = criteria.filters.map(ruleOf).reverse();
    this.#byDefault = this.#rules.length === 0 || this.#rules.some(({ includes }) => !includes);
  }

  get isEverything(): boolean {
    const { filters, ...limits } = this.criteria;
    const takesAllNames = filters.length === 0 || this.#takesAllNames();
    return takesAllNames && Object.values(limits).every((limit) => limit === undefined);
  }

  selectsName(name: string): boolean {
    const { startAfter, stopAt } = this.criteria;
    if (startAfter !== undefined && compareKeys(name, startAfter) <= 0) return false;
    if (stopAt !== undefined && compareKeys(name, stopAt) > 0) return false;
    if (this.#reserved.some((prefix) => name.startsWith(prefix))) return false;
    return this.#rules.find(({ glob }) => glob.matches(name))?.includes ?? this.#byDefault;
  }

  /** A folder that could not be listed counts, as it may hold something that does. */
  selects(name: string, { size, modified, error }: ObjectInfo): boolean {
    if (error) return name.endsWith('/') ? !this.skipsFolder(name) : this.selectsName(name);
    const { newerThan = -Infinity, olderThan = Infinity, minSize = 0, maxSize = Infinity } = this.criteria;
    return modified > newerThan && modified < olderThan && size >= minSize && size <= maxSize && this.selectsName(name);
  }

  /** True only if nothing that starts so is selected. */
  skipsFolder(prefix: string): boolean {
    const decisive = this.#rules.find(({ glob, includes }) =>
      includes ? glob.mayMatchUnder(prefix) : glob.matchesAllUnder(prefix),
    );
    return !(decisive?.includes ?? this.#byDefault);
  }

  #takesAllNames(): boolean {
    return this.#rules.find(({ glob, includes }) => !includes || glob.matchesAllUnder(''))?.includes ?? false;
  }

  /** Prefixes that hold all that is selected, in order and without overlap. */
  prefixes(): string[] {
    const excludeAll = this.#rules.findIndex(({ glob, includes }) => !includes && glob.matchesAllUnder(''));
    if (excludeAll < 0 && this.#byDefault) return [''];
    const including = this.#rules.slice(0, excludeAll < 0 ? undefined : excludeAll).filter(({ includes }) => includes);
    const starts = [...new Set(including.map(({ glob }) => glob.fixedStart))].sort(compareKeys);
    return starts.filter((start) => !starts.some((other) => other !== start && start.startsWith(other)));
  }
}

function ruleOf(filter: Filter): Rule {
  return 'include' in filter
    ? { glob: new Glob(filter.include), includes: true }
    : { glob: new Glob(filter.exclude), includes: false };
}
