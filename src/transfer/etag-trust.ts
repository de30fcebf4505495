import { looksLikeDigest, looksLikeMd5, partCountOf } from '../common/etag.js';
import { MiB } from '../common/units.js';
import { type Cut, likelyPartSizes } from '../plan/layout.js';
import type { ObjectDetails, ObjectInfo } from '../storage/storage.js';
import type { Source } from './bytes/source.js';
import { spread } from './engine/spread.js';

/** Trying other part sizes means going over the whole object again. */
export const MAX_SIZE_TO_RECUT: number = 256 * MiB;
const MISSES_TO_DISTRUST = 3;
const MAX_PARTS_ASKED = 1000;

interface SourceCut {
  cut: Cut;
  /** Other part sizes that fit, when this one is a guess. */
  rivals: number[];
}

/** What a run has learnt about one storage's ETags: whether they are digests, and of which parts. */
export class EtagTrust {
  /** The last object read had an ETag that its headers called no digest. */
  metOpaque = false;
  /** It had neither an ETag nor a checksum to check its bytes against. */
  metNoDigest = false;
  favouritePartSize: number | undefined;
  #saysPartSizes = true;
  /** Kept so that each further route that is tried costs no request. */
  readonly #toldCuts = new WeakMap<Source, Cut | undefined>();
  readonly #misses = { plain: 0, multipart: 0 };

  expects({ etag, opaqueEtag }: ObjectInfo & Partial<ObjectDetails>): boolean {
    return looksLikeDigest(etag) && !opaqueEtag && this.#misses[kindOf(etag)] < MISSES_TO_DISTRUST;
  }

  expectedMd5(object: ObjectInfo & Partial<ObjectDetails>): string | undefined {
    return looksLikeMd5(object.etag) && this.expects(object) ? object.etag : undefined;
  }

  /** One match shows that such ETags are digests here, whatever else is met. */
  hit({ etag }: ObjectInfo): void {
    this.#misses[kindOf(etag)] = Number.NEGATIVE_INFINITY;
  }

  /** This part size gave an object its ETag, so it is the first guess for the next. */
  fit(object: ObjectInfo, partSize: number): void {
    this.hit(object);
    this.favouritePartSize = partSize;
  }

  /** Two reads agreed with each other, and not with the ETag. */
  miss({ etag }: ObjectInfo): void {
    this.#misses[kindOf(etag)]++;
  }

  /** Nothing for an object that was not uploaded in parts, or whose parts cannot be made out. */
  async cutOf(source: Source): Promise<SourceCut | undefined> {
    const { size, etag } = source.object;
    const count = partCountOf(etag);
    if (count === undefined || size === 0) return undefined;
    const asks = count > 1 && this.#saysPartSizes && !this.#toldCuts.has(source);
    if (asks) this.#toldCuts.set(source, await this.#askCut(source, count));
    const told = this.#toldCuts.get(source);
    if (told) return { cut: told, rivals: [] };
    const [cut, ...rivals] = likelyPartSizes(size, count, this.favouritePartSize);
    return cut === undefined ? undefined : { cut, rivals };
  }

  /** The part sizes that are left to try once `tried` has failed. */
  async rivalsOf(source: Source, tried: Cut): Promise<number[]> {
    const guess = await this.cutOf(source);
    return [guess?.cut, ...(guess?.rivals ?? [])].filter(
      (cut): cut is number => typeof cut === 'number' && cut !== tried,
    );
  }

  async #askCut(source: Source, count: number): Promise<Cut | undefined> {
    const { engine, place, object } = source;
    const ask = (number: number): Promise<number | undefined> =>
      engine.retrier.run(place, async (attempt) => place.storage.partSize?.(object, number, attempt));
    const [first, last] = await Promise.all([ask(1), ask(count)]);
    // This throws for an object that is gone or forbidden, whose silence says nothing about the server.
    if (first === undefined) await source.details();
    this.#saysPartSizes = first !== undefined;
    if (!first || last === undefined) return undefined;
    if (last > 0 && last <= first && first * (count - 1) + last === object.size) return first;
    if (count > MAX_PARTS_ASKED) return undefined;
    const sizes = Array.from({ length: count }, () => 0);
    await spread(engine, [...sizes.keys()], 0, async (index) => {
      sizes[index] = (await ask(index + 1)) ?? 0;
    });
    return !sizes.includes(0) && sizes.reduce((sum, size) => sum + size) === object.size ? sizes : undefined;
  }
}

function kindOf(etag: string | undefined): 'plain' | 'multipart' {
  return looksLikeMd5(etag) ? 'plain' : 'multipart';
}
