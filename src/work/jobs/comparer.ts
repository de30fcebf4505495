import { blame, missingError } from '../../common/errors.js';
import { looksLikeMd5 } from '../../common/etag.js';
import { compare, compareRecoded, isNewer, type Known, type Method, type Verdict } from '../../plan/compare.js';
import type { ObjectInfo } from '../../storage/storage.js';
import { cutThatFits, sameBytes } from '../../transfer/bytes/matching.js';
import { Source } from '../../transfer/bytes/source.js';
import type { Place } from '../../transfer/engine/attempt.js';
import type { Engine } from '../../transfer/engine/engine.js';
import { EtagTrust } from '../../transfer/etag-trust.js';

const MAX_RIVALS_TRIED = 8;

/** `recoded`: the bytes are not meant to match, so only time can tell. */
export type Comparison = Method | 'recoded';
type Pair = [source: Known, dest: Known];

/** Fetches what the comparison of two objects asks for, until it has a verdict. */
export class Comparer {
  readonly #engine: Engine;
  readonly #places: [Place, Place];
  readonly #trust = new EtagTrust();

  constructor(engine: Engine, from: Place, to: Place) {
    this.#engine = engine;
    this.#places = [from, to];
    this.#trust.favouritePartSize = engine.tuning.partSize;
  }

  /** Nothing when that takes a request or a read. */
  atAGlance(source: ObjectInfo, dest: ObjectInfo, how: Comparison): Verdict | undefined {
    const verdict = judge(this.#known(source, dest), how, false);
    return typeof verdict === 'string' ? undefined : verdict;
  }

  async compare(source: ObjectInfo, dest: ObjectInfo, how: Comparison): Promise<Verdict> {
    let pair = this.#known(source, dest);
    let hashDiffers = false;
    while (true) {
      const next = judge(pair, how, hashDiffers);
      if (typeof next !== 'string') return next;
      if (next === 'bytes') {
        return { same: await sameBytes(this.#sourceOf(pair, 0), this.#sourceOf(pair, 1)), by: 'bytes' };
      }
      if (next === 'details') pair = await this.#detailed(pair);
      else if (await this.#hashMatches(pair)) return { same: true, by: 'etag' };
      else hashDiffers = true;
    }
  }

  async isNewer(source: ObjectInfo, dest: ObjectInfo): Promise<boolean> {
    const pair = this.#known(source, dest);
    const answer = isNewer(...pair);
    return answer === 'details' ? isNewer(...(await this.#detailed(pair))) === true : answer;
  }

  #known(source: ObjectInfo, dest: ObjectInfo): Pair {
    const [from, to] = this.#places;
    return [knownAt(from, source), knownAt(to, dest)];
  }

  #sourceOf(pair: Pair, index: 0 | 1): Source {
    return new Source(this.#engine, this.#places[index], pair[index]);
  }

  #detailed(pair: Pair): Promise<Pair> {
    const detail = async (index: 0 | 1): Promise<Known> => {
      const known = pair[index];
      const place = this.#places[index];
      if (known.isFile || known.attributes) return known;
      const details = await this.#engine.stat(place, known.key, known.versionId);
      if (!details) throw blame(missingError(), place.side);
      return details;
    };
    return Promise.all([detail(0), detail(1)]);
  }

  async #hashMatches(pair: Pair): Promise<boolean> {
    const file = this.#sourceOf(pair, pair[0].isFile ? 0 : 1);
    const other = this.#sourceOf(pair, pair[0].isFile ? 1 : 0);
    const { etag } = other.object;
    if (looksLikeMd5(etag)) return (await file.digest(file.whole, { md5: true })).md5 === etag;
    const guess = await this.#trust.cutOf(other);
    if (!guess) return false;
    if (await cutThatFits(file, [guess.cut], etag)) return true;
    const rival = await cutThatFits(file, guess.rivals.slice(0, MAX_RIVALS_TRIED), etag);
    this.#trust.favouritePartSize = rival ?? this.#trust.favouritePartSize;
    return rival !== undefined;
  }
}

function knownAt({ storage }: Place, object: ObjectInfo): Known {
  return storage.traits?.local && object.etag === undefined ? { ...object, isFile: true } : object;
}

function judge(pair: Pair, how: Comparison, hashDiffers: boolean): ReturnType<typeof compare> {
  return how === 'recoded' ? compareRecoded(...pair) : compare(...pair, how, hashDiffers);
}
