import { ignoring } from '../../../common/errors.js';
import { isCertain, type Method, type Verdict } from '../../../plan/compare.js';
import type { ObjectInfo } from '../../../storage/storage.js';
import type { Settings } from '../../options/settings.js';
import { Comparer, type Comparison } from '../comparer.js';
import type { Context, End } from '../context.js';

/** A lookup or a read may be refused where a write is not. */
const CANNOT_TELL = [
  'AccessDenied',
  'BadRequest',
  'InvalidRequest',
  'InvalidArgument',
  'InvalidObjectState',
  'NoSuchKey',
  'ObjectChanged',
];
const SKIP_REASONS: Readonly<Record<Verdict['by'], string>> = {
  size: 'same size',
  etag: 'same ETag',
  checksum: 'same checksum',
  bytes: 'same bytes',
  time: 'same size, and not newer',
};

export type Decision = { write: true; createOnly: boolean } | { write: false; reason: string; isSame?: Verdict };

/** Decides whether an object is written to one destination. */
export class OverwritePolicy {
  readonly comparer: Comparer;
  readonly #context: Context;
  readonly #dest: End;
  readonly #policy: NonNullable<Settings['overwrite']>;
  readonly #how: Comparison;

  /** With `rewrites`, the default policy writes even what is the same: the user wants more than the bytes. */
  constructor(
    context: Context,
    source: End | undefined,
    dest: End,
    { recodes, rewrites }: { recodes: boolean; rewrites: boolean },
  ) {
    const { overwrite = 'changed' } = context.settings;
    this.#context = context;
    this.#dest = dest;
    this.#policy = overwrite === 'changed' && rewrites ? 'always' : overwrite;
    this.#how = recodes ? 'recoded' : methodOf(context.settings);
    this.comparer = new Comparer(context.engine, source ?? dest, dest);
  }

  get looksFirst(): boolean {
    return this.#policy !== 'always';
  }

  /** Nothing when it takes a request, a read or a question. */
  atAGlance(source: ObjectInfo, existing: ObjectInfo | null | undefined): Decision | undefined {
    const policy = this.#policy;
    if (policy === 'always' || existing === null) {
      return { write: true, createOnly: policy !== 'always' && policy !== 'changed' };
    }
    if (existing === undefined) return undefined;
    if (policy === 'never') return { write: false, reason: 'exists' };
    if (policy !== 'changed') return undefined;
    if (!isObjectOrFolder(existing)) return { write: true, createOnly: false };
    const verdict = this.comparer.atAGlance(source, existing, this.#how);
    return verdict && this.#decideBy(verdict);
  }

  /** `null` when there is none, or we may not know. */
  async lookUp(key: string): Promise<ObjectInfo | null> {
    return (await this.#context.engine.stat(this.#dest, key).catch(ignoring(...CANNOT_TELL))) ?? null;
  }

  async decide(name: string, source: ObjectInfo, existing: ObjectInfo | null): Promise<Decision> {
    const glance = this.atAGlance(source, existing);
    if (glance || !existing) return glance as Decision;
    const policy = this.#policy;
    if (typeof policy === 'function') {
      const answer = await this.#context.run.control.unlessStopped(
        policy({ ...source, key: name }, { ...existing, key: name }),
      );
      return answer ? { write: true, createOnly: false } : { write: false, reason: 'declined' };
    }
    if (policy === 'newer') {
      return (await this.comparer.isNewer(source, existing))
        ? { write: true, createOnly: false }
        : { write: false, reason: 'not newer' };
    }
    const verdict = await this.comparer.compare(source, existing, this.#how).catch(ignoring(...CANNOT_TELL));
    return verdict ? this.#decideBy(verdict) : { write: true, createOnly: false };
  }

  /** Time or size alone never lets a move delete its source, so it copies again. */
  #decideBy(verdict: Verdict): Decision {
    const skips = verdict.same && (isCertain(verdict) || this.#context.settings.verb !== 'move');
    return skips
      ? { write: false, reason: SKIP_REASONS[verdict.by], isSame: verdict }
      : { write: true, createOnly: false };
  }
}

function methodOf({ checksum, sizeOnly }: Settings): Method {
  if (checksum) return 'checksum';
  return sizeOnly ? 'size' : 'quick';
}

function isObjectOrFolder({ kind }: ObjectInfo): boolean {
  return kind === undefined || kind === 'folder';
}
