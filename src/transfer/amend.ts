import { CrossbucketError } from '../common/errors.js';
import { partCountOf } from '../common/etag.js';
import type { Evidence } from '../plan/proof/evidence.js';
import { Notebook } from '../plan/proof/lessons.js';
import { isWrittenWhole, MAX_WHOLE } from '../plan/proof/plan-object.js';
import { type ObjectDetails, STAMP_FIELD, type WriteOptions } from '../storage/storage.js';
import { Source } from './bytes/source.js';
import type { Gauge } from './gauge.js';
import { Layouts } from './layouts.js';
import { type Identity, Link } from './link.js';
import type { Outcome } from './outcome.js';
import { Transfer } from './transfer.js';

export const NOT_MENDED = 'NotMended';

export interface Manner {
  /** Names the object's source. It is written if the copy cannot keep the object's digests. */
  stamp?: string;
  /** Any copy onto itself is known to drop the object's checksum. */
  losesChecksum: boolean;
  needsParts: boolean;
}

/** Has the storage copy one version of an object onto itself, with other options. No bytes come this way. */
export class SelfCopy extends Link {
  /** Known beforehand. */
  readonly dropsChecksum: boolean;
  readonly #object: ObjectDetails;
  readonly #options: WriteOptions;
  readonly #stamp: string | undefined;

  /** `way` leads to the object's storage. */
  constructor(way: Link, object: ObjectDetails, options: WriteOptions, { stamp, losesChecksum, needsParts }: Manner) {
    const { engine, journal } = way.origin;
    const { attributes: _attributes, ...wishes } = options;
    const notebook = new Notebook();
    const origin = { engine, journal, wishes, notebook, layouts: new Layouts(notebook), from: way.to };
    // One request is atomic, and keeps the digests of an object that was written by one.
    const partsDropChecksum = object.checksum !== undefined && way.to.storage.amender?.dropsChecksumOfParts === true;
    const prefersOneRequest = partCountOf(object.etag) === undefined || (partsDropChecksum && !losesChecksum);
    const isWhole = prefersOneRequest && !needsParts && object.size <= MAX_WHOLE;
    super(origin, way.to, way.index, {
      algorithm: undefined,
      partSize: undefined,
      needsParts,
      ...(isWhole && { limits: undefined }),
    });
    this.isOntoItself = true;
    this.#object = object;
    this.#options = options;
    this.#stamp = stamp;
    this.dropsChecksum = losesChecksum || (partsDropChecksum && this.isInParts);
    if (this.dropsChecksum) this.learn({ copiesKeepChecksums: 'none', partCopiesRefuseChecksums: true });
  }

  get isInParts(): boolean {
    return !isWrittenWhole(this.#object, 'server', this.terms, this.lessons);
  }

  async run(): Promise<Outcome> {
    const gauge: Gauge = { route: undefined, add() {}, credit() {}, rewind() {} };
    const target = { link: this, key: this.#object.key, createOnly: false };
    return (await new Transfer(this, 'server').copy(new Source(this.engine, this.to, this.#object), target, gauge))
      .result;
  }

  override identityOf(object: ObjectDetails, options: WriteOptions): Identity {
    return { ...super.identityOf(object, options), isMend: true };
  }

  override optionsFor({ version, modified }: Evidence, _createOnly: boolean, isStamped = false): WriteOptions {
    // A copy starts over with the newest version, for which these attributes were not meant.
    if (version !== this.#object.version || modified !== this.#object.modified) throw overwrittenError();
    const { attributes } = this.#options;
    // The checksum may have been all that tied the object to its source.
    const stamp = ((isStamped || this.dropsChecksum) && this.#stamp) || this.#object.attributes.metadata[STAMP_FIELD];
    const metadata = { ...attributes.metadata, ...(stamp && { [STAMP_FIELD]: stamp }) };
    return { ...this.#options, attributes: { ...attributes, metadata }, replaces: version };
  }
}

export function overwrittenError(): CrossbucketError {
  return new CrossbucketError('UploadConflict', 'it was overwritten while its attributes were mended', {
    side: 'dest',
    cure: 'Run again once nothing else writes this key.',
  });
}
