import { type CrossbucketError, codeOf, existsError, ignoring } from '../../common/errors.js';
import type { Call, WriteOptions } from '../storage.js';
import type { Bucket } from './bucket.js';
import { statObject } from './objects.js';
import type { Provider } from './providers.js';
import type { Headers } from './wire.js';

type Write<T> = (condition: Headers) => Promise<T>;

/** Keeps a write from replacing an object: by a condition, by looking first, or both. */
export class CreateOnly {
  readonly #bucket: Bucket;
  #conditions: Provider['conditions'];

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
    this.#conditions = bucket.provider.conditions;
  }

  guard<T>(key: string, { createOnly }: WriteOptions, call: Call, write: Write<T>): Promise<T> {
    return createOnly ? this.#create(key, call, write) : write({});
  }

  async #create<T>(key: string, call: Call, write: Write<T>): Promise<T> {
    const conditions = this.#conditions;
    if (conditions !== 'honoured') {
      const looking = statObject(this.#bucket, key, call);
      // An identity that may only write has to rely on the condition.
      if (await (conditions === 'none' ? looking : looking.catch(ignoring('AccessDenied')))) throw existsError();
    }
    if (conditions === 'none') return write({});
    try {
      return await write({ 'if-none-match': '*' });
    } catch (error) {
      if (codeOf(error) !== 'NotImplemented') throw error;
      this.#conditions = 'none';
      throw Object.assign(error as CrossbucketError, { action: 'retry' });
    }
  }
}
