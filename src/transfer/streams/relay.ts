import type { Writable } from 'node:stream';
import { blame, type CrossbucketError } from '../../common/errors.js';
import { MiB } from '../../common/units.js';
import { DEFAULT_PART_SIZE, isWorthFollowing } from '../../plan/layout.js';
import { ETAG } from '../../plan/proof/algorithms.js';
import type { Digest } from '../../plan/proof/evidence.js';
import { isCertain, type Layout, needsStamp } from '../../plan/proof/plan-object.js';
import { checkOfRelayed, keptByRelay } from '../../plan/proof/read.js';
import { type ReadCheck, standingOf } from '../../plan/proof/standing.js';
import type { Attributes, ObjectInfo, WriteOptions } from '../../storage/storage.js';
import { streamUploaderOf } from '../../storage/stream-uploader.js';
import type { Source } from '../bytes/source.js';
import type { Gauge } from '../gauge.js';
import type { Origin, Target } from '../link.js';
import { type Outcome, outcomeOf, unprovenError } from '../outcome.js';
import { isCuredByRestart, restarting } from '../restarts.js';
import type { Known } from '../routes/in-parts.js';
import { checkedRead } from './checked-read.js';
import { type Cutting, FanOut } from './fan-out.js';
import { Outlet } from './outlet.js';
import { commonLimits, streamPartSize } from './part-size.js';
import { writeToStream } from './stream-sink.js';
import { bytesOf, type Transform, transformed } from './transform.js';

/** A change to the bytes, and what it means for their headers. */
export interface Recoding {
  transform: Transform;
  headers(headers: Attributes['headers'], destKey: string): Attributes['headers'];
}

/** One per destination, in order. */
type Relayed = (Outcome | CrossbucketError)[];

interface Input {
  /** Relative to the source, for the transform. */
  name: string;
  chunks: AsyncIterable<Uint8Array>;
  /** Absent for a stream. */
  details?: Known;
  layout?: Layout;
  passed?(): ReadCheck;
}

/** Carries bytes that are read once, in order: from or to a stream, through a transform, or to several destinations. */
export class Relay {
  readonly #origin: Origin;
  readonly #recoding: Recoding | undefined;

  constructor(origin: Origin, recoding: Recoding | undefined) {
    this.#origin = origin;
    this.#recoding = recoding;
  }

  get recodes(): boolean {
    return this.#recoding !== undefined;
  }

  /** Whether the parts of this object fit in memory. One of the usual size is held whatever the budget. */
  canHold({ size }: ObjectInfo, targets: readonly Target[]): boolean {
    const { engine } = this.#origin;
    const partSize = streamPartSize(engine, commonLimits(targets), size);
    return Math.min(size, partSize) <= Math.max(engine.pool.budget, DEFAULT_PART_SIZE);
  }

  fromStream(chunks: AsyncIterable<Uint8Array>, name: string, to: Target[] | Writable, gauge: Gauge): Promise<Relayed> {
    return this.#relay({ name, chunks }, to, gauge);
  }

  async fromObject(
    first: Source,
    name: string,
    to: Target[] | Writable,
    gauge: Gauge,
  ): Promise<{ result: Relayed; object: ObjectInfo }> {
    const { layouts, notebook } = this.#origin;
    const once = async (source: Source): Promise<Relayed> => {
      const details = source.evidence(await source.details()) as Known;
      const layout = await layouts.of(source);
      const read = checkedRead(source, details, layout, notebook);
      const results = await this.#relay({ name, details, layout, ...read }, to, gauge);
      if (results.every(isCuredByRestart)) throw results[0];
      return results;
    };
    // What a stream has been given cannot be taken back.
    return Array.isArray(to) ? restarting(first, gauge, once) : { result: await once(first), object: first.object };
  }

  async #relay(input: Input, to: Target[] | Writable, gauge: Gauge): Promise<Relayed> {
    const { engine } = this.#origin;
    const { name, details } = input;
    gauge.route = 'stream';
    const read = counted(input.chunks, gauge);
    const chunks = this.#recoding
      ? transformed(read, this.#recoding.transform, { key: name, size: details?.size })
      : read;
    const check = (): ReadCheck => checkOfRelayed(details, input.passed?.(), this.recodes);
    if (!Array.isArray(to)) {
      const size = await writeToStream(engine, chunks, to);
      const terms = { isDirect: true, isSourceLocal: this.#origin.from?.storage.traits?.local === true };
      const standing = standingOf({ size, read: check(), isConfirmed: true }, terms);
      if (standing.unproven && engine.tuning.requireProof)
        throw unprovenError('it was written, but has no checksum or ETag to check');
      return [outcomeOf('stream', standing, size)];
    }
    await Promise.all(to.map(({ link }) => link.ready()));
    const cutting = this.#cuttingFor(input, to);
    const outlets = to.map((target) => this.#outlet(target, details, this.#keepable(input, cutting)));
    const size = await new FanOut(engine, chunks, outlets).run(cutting);
    return outlets.map(({ error, isConfirmed, inParts, target, version }) => {
      const standing = standingOf({ size, read: check(), isConfirmed, inParts }, target.link.terms);
      return error ?? outcomeOf('stream', standing, size, version);
    });
  }

  #keepable({ details, layout }: Input, { cut, inParts: followed }: Cutting): Digest[] {
    if (!details || this.#recoding) return [];
    const isWhole = !followed && details.size < (cut as number);
    const shape = isWhole ? 'whole' : followed && isCertain(layout) ? 'cut alike' : 'cut anew';
    return keptByRelay(details, shape, this.#origin.notebook.lessons);
  }

  #outlet(target: Target, details: Known | undefined, keepable: Digest[]): Outlet {
    const { link, key, createOnly } = target;
    const source = details ?? {
      key,
      size: 0,
      modified: Date.now(),
      version: '',
      attributes: { headers: {}, metadata: {} },
    };
    const headers = this.#recoding?.headers(source.attributes.headers, key) ?? source.attributes.headers;
    const isStamped = details && needsStamp(this.#recoding ? undefined : details, keepable, link.terms, link.lessons);
    const options = async (): Promise<WriteOptions> =>
      link.optionsFor({ ...source, attributes: { ...source.attributes, headers } }, createOnly, isStamped);
    return new Outlet(
      target,
      options(),
      keepable.find(({ algorithm }) => algorithm !== ETAG),
    );
  }

  #cuttingFor({ details, layout }: Input, targets: readonly Target[]): Cutting {
    const cut = layout?.cut;
    const { engine } = this.#origin;
    const { pool, tuning } = engine;
    const limits = commonLimits(targets);
    const fitsTwice = cut !== undefined && [cut].flat().every((size) => size <= pool.budget / 2);
    const mayFollow = details && fitsTwice && !this.#recoding && !tuning.partSize;
    if (mayFollow && isWorthFollowing(details.size, cut, limits, false)) return { cut, inParts: true };
    const partSize = streamPartSize(engine, limits, details?.size);
    if (Math.min(partSize, details?.size ?? partSize) > pool.budget) {
      engine.warn(
        `a stream is held one part at a time, here ${Math.ceil(partSize / MiB)} MiB, which is more than --memory.`,
      );
    }
    const suitsUploader = (!details || this.#recoding) && 2 * partSize <= pool.budget;
    const uploaders = suitsUploader ? targets.map(({ link }) => streamUploaderOf(link.to.storage.multipart)) : [];
    return { cut: partSize, inParts: false, uploader: uploaders.find(Boolean) };
  }
}

async function* counted(chunks: AsyncIterable<Uint8Array | string>, gauge: Gauge): AsyncGenerator<Uint8Array> {
  try {
    for await (const chunk of chunks) {
      const bytes = bytesOf(chunk);
      gauge.add(bytes.length);
      yield bytes;
    }
  } catch (error) {
    throw blame(error, 'source');
  }
}
