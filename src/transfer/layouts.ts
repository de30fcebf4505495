import { partCountOf } from '../common/etag.js';
import { type Cut, isSameCut, likelyPartSizes } from '../plan/layout.js';
import type { Digest } from '../plan/proof/evidence.js';
import type { Notebook } from '../plan/proof/lessons.js';
import type { Layout } from '../plan/proof/plan-object.js';
import { compositesOf } from './bytes/matching.js';
import type { Source } from './bytes/source.js';
import { spread } from './engine/spread.js';

/** Finds out how objects that were uploaded in parts are cut. */
export class Layouts {
  readonly #notebook: Notebook;
  /** Kept so that each further route that is tried costs no request. */
  readonly #told = new WeakMap<Source, Layout | undefined>();

  constructor(notebook: Notebook) {
    this.#notebook = notebook;
  }

  /** Nothing for an object that was not uploaded in parts, or whose parts cannot be made out. */
  async of(source: Source): Promise<Layout | undefined> {
    const { size, etag } = source.object;
    const count = partCountOf(etag);
    if (count === undefined || size === 0) return undefined;
    if (count === 1) return { cut: size };
    if (!this.#notebook.lessons.hidesPartSizes && !this.#told.has(source))
      this.#told.set(source, await this.#ask(source, count));
    const [cut, ...rivals] = likelyPartSizes(size, count, this.#notebook.lessons.partSize);
    return this.#told.get(source) ?? (cut === undefined ? undefined : { cut, rivals });
  }

  /** After a layout did not fit: the best that can be known, for which all parts are asked. */
  async certain(source: Source, tried: Layout | undefined): Promise<Layout | undefined> {
    const layout = tried ?? (await this.of(source));
    if (!layout?.isSampled) return layout;
    const told = await askAll(source, partCountOf(source.object.etag) as number);
    const isAsSampled = told && isSameCut(source.object.size, told.cut, layout.cut);
    return isAsSampled ? { cut: layout.cut } : (told ?? { cut: layout.cut, rivals: [] });
  }

  /** Reads the bytes once, and returns the first of the cuts that gives them this composite digest. */
  async fitting(bytes: Source, cuts: readonly Cut[], { algorithm, value }: Digest): Promise<Cut | undefined> {
    if (cuts.length === 0) return undefined;
    const cut = cuts[(await compositesOf(bytes, algorithm, cuts)).indexOf(value)];
    this.confirm(cut);
    return cut;
  }

  /** A guess has given an object its digest, so it is the first for the next. */
  confirm(cut: Cut | undefined): void {
    if (typeof cut === 'number') this.#notebook.learn({ partSize: cut });
  }

  async #ask(source: Source, count: number): Promise<Layout | undefined> {
    const numbers = [...new Set([1, 2, count])];
    const sizes = await Promise.all(numbers.map((number) => sizeOfPart(source, number)));
    const [first, second, last] = [sizes[0], sizes[1], sizes.at(-1)];
    // This throws for an object that is gone or forbidden, whose silence says nothing about the server.
    if (first === undefined) await source.details();
    this.#notebook.learn({ hidesPartSizes: first === undefined });
    if (!first || !last) return undefined;
    if (numbers.length === count) return layoutOf(source, sizes);
    const isEven = second === first && last <= first && first * (count - 1) + last === source.object.size;
    // With four parts, these three tell the fourth.
    return isEven ? { cut: first, isSampled: count > 4 } : askAll(source, count);
  }
}

async function askAll(source: Source, count: number): Promise<Layout | undefined> {
  const sizes: (number | undefined)[] = [];
  await spread(source.engine, allOf(count), 0, async (number) => {
    sizes[number - 1] = await sizeOfPart(source, number);
  });
  return layoutOf(source, sizes);
}

function layoutOf({ object }: Source, told: (number | undefined)[]): Layout | undefined {
  const sizes = told.map((size) => size ?? 0);
  if (sizes.includes(0) || sizes.reduce((sum, size) => sum + size) !== object.size) return undefined;
  const first = sizes[0] as number;
  return { cut: isSameCut(object.size, first, sizes) ? first : sizes };
}

function sizeOfPart({ engine, place, object }: Source, number: number): Promise<number | undefined> {
  return engine.retrier.run(place, async (attempt) => place.storage.partSize?.(object, number, attempt));
}

function allOf(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index + 1);
}
