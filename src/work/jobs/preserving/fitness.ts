import { blame, type CrossbucketError } from '../../../common/errors.js';
import { isStricter, retentionOfNewObject } from '../../../plan/properties.js';
import { type Property, type Support, USUAL_CLASS } from '../../../storage/properties.js';
import type { ObjectInfo } from '../../../storage/storage.js';
import { spread } from '../../../transfer/engine/spread.js';
import { abortUpload, leftOpenWarning } from '../../../transfer/resume/discard.js';
import { type Holder, notPreservedError } from './holder.js';
import { describe, isSpecial, type Kept } from './kept.js';

/** The first objects of a job, by the keys of their copies. `isAll`: it has no others. */
export interface Sample {
  objects: Map<string, ObjectInfo>;
  isAll: boolean;
}

/** Tells what the destination cannot hold, as early as that can be known. */
export class Fitness {
  /** By storage class: whether an object that was written with it had it afterwards. */
  readonly keepsClass: Map<string, boolean> = new Map();
  readonly #classRefusals = new Map<string, Promise<CrossbucketError | undefined>>();
  readonly #from: Holder;
  readonly #to: Holder;
  readonly #properties: readonly Property[];
  readonly #isDryRun: boolean;

  constructor(from: Holder, to: Holder, properties: readonly Property[], isDryRun: boolean) {
    this.#from = from;
    this.#to = to;
    this.#properties = properties;
    this.#isDryRun = isDryRun;
  }

  /** Refuses a job if one of its first objects has what the destination cannot hold. A later one ends the run. */
  async assertJob(takeSample: () => Promise<Sample>): Promise<void> {
    const { engine, end } = this.#to;
    let taken: Promise<Sample> | undefined;
    const sample = (): Promise<Sample> => {
      taken ??= takeSample();
      return taken;
    };
    for (const property of this.#properties) {
      if (property === 'storage-class' && !this.#isDryRun) await this.#assertClasses(await sample());
      const theirs = await this.#to.support(property);
      if (theirs?.has === false && (await this.#from.support(property))?.has !== false) {
        await this.#assertUnused(property, theirs.why, await sample());
      }
      if (theirs?.has && theirs.byDefault) {
        engine.warn(`${end.label} has a default retention, which locks every copy as it is written, proven or not.`);
      }
    }
  }

  /** Before an object's bytes are sent to `key`. */
  async assertObject(kept: Kept, key: string): Promise<void> {
    const { storageClass = USUAL_CLASS, lock } = kept;
    const refusal = await this.#refusalOf(storageClass, key);
    if (refusal || this.keepsClass.get(storageClass) === false) throw stopping(this.classError(storageClass, refusal));
    for (const property of this.#properties) {
      const theirs = await this.assertHeld(property, kept);
      const imposed = theirs?.has && theirs.byDefault && retentionOfNewObject(theirs.byDefault);
      if (!imposed || !lock?.retention || !isStricter(imposed, lock.retention)) continue;
      throw notPreservedError(
        property,
        `the destination's default retention is stricter than the object's ${describe(property, kept)}`,
        'Turn off that default while you copy.',
      );
    }
  }

  async assertHeld(property: Property, kept: Kept): Promise<Support> {
    const theirs = await this.#to.support(property);
    if (theirs?.has !== false) return theirs;
    if (!isSpecial(property, kept)) return undefined;
    throw stopping(notPreservedError(property, `${this.#to.end.label} cannot hold it, as ${theirs.why}`));
  }

  /** For a copy that was written with this class. */
  assertClassKept(storageClass: string, isKept: boolean): void {
    this.keepsClass.set(storageClass, isKept);
    if (!isKept) throw stopping(this.classError(storageClass));
  }

  classError(storageClass: string, cause?: CrossbucketError, key?: string): CrossbucketError {
    const named = key === undefined ? storageClass : `${storageClass} of "${key}"`;
    const what = cause ? `refuses the class ${named} (${cause.message})` : `ignores the class ${named}`;
    return Object.assign(notPreservedError('storage-class', `the destination ${what}`), {
      requestId: cause?.requestId,
    });
  }

  async #assertUnused(property: Property, why: string, { objects, isAll }: Sample): Promise<void> {
    const { engine, end } = this.#to;
    await spread(engine, [...objects.values()], 0, async (object) => {
      const kept = await this.#from.read([property], object).catch(leaveToItsTurn);
      if (!kept || !isSpecial(property, kept)) return;
      const needed = `"${object.key}" has ${describe(property, kept)}`;
      throw stopping(notPreservedError(property, `${end.label} cannot hold it, as ${why}, and ${needed}`));
    });
    if (isAll || (await this.#from.support(property))?.has === false) return;
    engine.warn(`${end.label} cannot hold ${property}, as ${why}. Any object that needs it will fail.`);
  }

  async #assertClasses({ objects }: Sample): Promise<void> {
    for (const [key, { storageClass = USUAL_CLASS, key: name }] of objects) {
      const refusal = await this.#refusalOf(storageClass, key);
      if (refusal) throw stopping(this.classError(storageClass, refusal, name));
    }
  }

  #refusalOf(storageClass: string, key: string): Promise<CrossbucketError | undefined> | undefined {
    if (storageClass === USUAL_CLASS || this.#isDryRun) return undefined;
    if (!this.#classRefusals.has(storageClass))
      this.#classRefusals.set(storageClass, this.#tryClass(storageClass, key));
    return this.#classRefusals.get(storageClass);
  }

  /** No request lists the classes, but an upload can be begun in one, and aborted. Other trouble is left to the write. */
  async #tryClass(storageClass: string, key: string): Promise<CrossbucketError | undefined> {
    const { engine, end, store } = this.#to;
    const { multipart } = end.storage;
    if (!multipart) return undefined;
    const options = { attributes: { headers: {}, metadata: {} }, storageClass };
    const id = await engine.retrier.run(end, (call) => multipart.begin(key, options, call)).catch(blame);
    if (typeof id !== 'string') return store.refusesClass(id) ? id : undefined;
    await abortUpload({ engine, to: end, multipart }, { key, id }).catch((error) =>
      engine.warn(leftOpenWarning(key, id, error)),
    );
    return undefined;
  }
}

/** Others are likely to follow, and the user must know before the bulk of the work. */
function stopping(error: CrossbucketError): CrossbucketError {
  return Object.assign(error, { action: 'stop' });
}

/** An object that cannot be read now is reported when it is copied. */
function leaveToItsTurn(thrown: unknown): undefined {
  if (blame(thrown).action === 'stop') throw thrown;
  return undefined;
}
