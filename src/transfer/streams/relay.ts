import type { Writable } from 'node:stream';
import { blame, type CrossbucketError } from '../../common/errors.js';
import { MiB } from '../../common/units.js';
import { type Cut, isWorthFollowing } from '../../plan/layout.js';
import type { Attributes, ObjectDetails, ObjectInfo } from '../../storage/storage.js';
import type { Source } from '../bytes/source.js';
import type { Gauge } from '../gauge.js';
import type { Origin, Target } from '../link.js';
import type { Outcome } from '../outcome.js';
import { restarting } from '../restarts.js';
import { checkedRead } from './checked-read.js';
import { fanOut } from './fan-out.js';
import { Outlet } from './outlet.js';
import { commonLimits, streamPartSize } from './part-size.js';
import { writeToStream } from './stream-sink.js';
import { bytesOf, type Transform, transformed } from './transform.js';

const SMALLEST_S3_PART = 5 * MiB;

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
  details?: ObjectDetails;
  cut?: Cut;
  matchedEtag?(): boolean;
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

  /** Whether the parts of this object fit in memory. */
  canHold({ size }: ObjectInfo, targets: readonly Target[]): boolean {
    const { engine } = this.#origin;
    const partSize = streamPartSize(engine, commonLimits(targets), size);
    return Math.min(size, partSize) <= Math.max(engine.pool.budget, SMALLEST_S3_PART);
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
    const { trust } = this.#origin;
    const once = async (source: Source): Promise<Relayed> => {
      const details = await source.details();
      const cut = (await trust.cutOf(source))?.cut;
      return this.#relay({ name, details, cut, ...checkedRead(source, details, trust, cut) }, to, gauge);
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
    const keptEtag = (): boolean => !this.#recoding && input.matchedEtag?.() === true;
    if (!Array.isArray(to)) {
      const size = await writeToStream(engine, chunks, to);
      return [{ route: 'stream', proof: keptEtag() ? 'etag' : 'size', size }];
    }
    const outlets = to.map((target) => this.#outlet(target, details));
    const { cut, followed } = this.#cutFor(input, to);
    const size = await fanOut(engine, chunks, outlets, cut, followed);
    return outlets.map(({ error, proof, target }) => {
      const isProvenByEtag = keptEtag() && (proof !== 'size' || target.link.isDirect);
      return error ?? { route: 'stream', proof: isProvenByEtag ? 'etag' : proof, size };
    });
  }

  #outlet(target: Target, details: ObjectDetails | undefined): Outlet {
    const { link, key, createOnly } = target;
    const attributes = { headers: {}, metadata: {} };
    const source = details ?? { key, size: 0, modified: Date.now(), version: '', attributes };
    const headers = this.#recoding?.headers(source.attributes.headers, key) ?? source.attributes.headers;
    return new Outlet(
      target,
      link.optionsFor({ ...source, attributes: { ...source.attributes, headers } }, createOnly),
    );
  }

  #cutFor({ details, cut }: Input, targets: readonly Target[]): { cut: Cut; followed: boolean } {
    const { engine } = this.#origin;
    const { pool, tuning } = engine;
    const limits = commonLimits(targets);
    const fitsTwice = cut !== undefined && [cut].flat().every((size) => size <= pool.budget / 2);
    const mayFollow = details && fitsTwice && !this.#recoding && !tuning.partSize;
    if (mayFollow && isWorthFollowing(details.size, cut, limits, false)) return { cut, followed: true };
    const partSize = streamPartSize(engine, limits, details?.size);
    if (Math.min(partSize, details?.size ?? partSize) > pool.budget) {
      engine.warn(
        `a stream is held one part at a time, here ${Math.ceil(partSize / MiB)} MiB, which is more than --memory.`,
      );
    }
    return { cut: partSize, followed: false };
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
