import { CrossbucketError, codeOf, ignoring } from '../common/errors.js';
import type { ObjectDetails } from '../storage/storage.js';
import type { Place } from './engine/attempt.js';
import type { Engine } from './engine/engine.js';

type Tags = Record<string, string>;

/**
 * Reads the tags of objects that have any. S3 gives their count only to those who may read them, so
 * a missing count is tried out once per run: losing tags must not be silent.
 */
export class TagReader {
  readonly #engine: Engine;
  readonly #from: Place;
  #probe: Promise<unknown> | undefined;
  #countsAreMissing = false;

  constructor(engine: Engine, from: Place) {
    this.#engine = engine;
    this.#from = from;
  }

  async tagsOf(object: ObjectDetails): Promise<Tags | undefined> {
    if (object.attributes.tags || !this.#from.storage.tags || object.tagCount === 0) return object.attributes.tags;
    if (object.tagCount !== undefined || this.#countsAreMissing) return this.#read(object).catch(rethrowDenial);
    if (this.#probe) return (await this.#probe) ? this.tagsOf(object) : undefined;
    const probe = this.#tryOut(object);
    this.#probe = probe.then(
      () => this.#countsAreMissing,
      () => {
        this.#probe = undefined;
        return true;
      },
    );
    return probe;
  }

  async #tryOut(object: ObjectDetails): Promise<Tags | undefined> {
    const tags = await this.#read(object).catch(ignoring('AccessDenied', 'MethodNotAllowed', 'MalformedReply'));
    if (!tags) {
      this.#engine.warn(
        "the source's tags cannot be read, so any that exist are not copied. Allow s3:GetObjectTagging, or use --no-tags.",
      );
    }
    this.#countsAreMissing = Object.keys(tags ?? {}).length > 0;
    return tags;
  }

  #read(object: ObjectDetails): Promise<Tags | undefined> {
    return this.#engine.retrier.run(this.#from, async (attempt) => this.#from.storage.tags?.(object, attempt));
  }
}

function rethrowDenial(error: unknown): never {
  if (codeOf(error) !== 'AccessDenied') throw error;
  throw new CrossbucketError('AccessDenied', 'the object has tags, and they may not be read', {
    side: 'source',
    cure: 'Allow s3:GetObjectTagging, or use --no-tags to copy without them.',
    cause: error,
  });
}
