import { blame, changedError, missingError } from '../../common/errors.js';
import { wholeIfArrived } from '../../storage/direct-body.js';
import type { ObjectDetails, ObjectInfo, Range, Reading } from '../../storage/storage.js';
import type { Attempt, Place } from '../engine/attempt.js';
import type { Lease } from '../engine/buffer-pool.js';
import type { Engine } from '../engine/engine.js';
import { type Digests, digesting, type WantedDigests } from './digests.js';
import { doubleBuffered, Filler, lengthError, neverReused, takingTurns } from './double-buffer.js';
import { metered, type Tap } from './meter.js';

export interface Held {
  details: ObjectDetails;
  chunks: Buffer[];
}

export interface DigestOptions extends WantedDigests {
  split?: boolean;
  /** Makes a further tap for each try. */
  alsoTap?: () => Tap;
}

/** A second read asks for its first byte apart, so that a fault at a fixed place in every reply meets another byte. */
export function splitAfterFirstByte({ start, end }: Range): Range[] {
  const middle = start + 1;
  return end - start > 1
    ? [
        { start, end: middle },
        { start: middle, end },
      ]
    : [{ start, end }];
}

/** One version of one object, and the ways to read it. */
export class Source {
  readonly engine: Engine;
  readonly place: Place;
  readonly object: ObjectInfo;
  readonly whole: Range;
  #details: ObjectDetails | undefined;
  #asking: Promise<ObjectDetails | undefined> | undefined;

  constructor(engine: Engine, place: Place, object: ObjectInfo) {
    this.engine = engine;
    this.place = place;
    this.object = object;
    this.whole = { start: 0, end: object.size };
  }

  get isLocal(): boolean {
    return this.place.storage.traits?.local === true;
  }

  /** Whether two reads must agree, should the object have no digest to check the first against. */
  get isReadTwice(): boolean {
    return this.engine.tuning.wary === true && !this.isLocal && this.object.size > 0;
  }

  /** What a listing does not tell. */
  async details(): Promise<ObjectDetails> {
    const { place, object } = this;
    this.#details ??= 'attributes' in object ? (object as ObjectDetails) : await this.#stat();
    if (!this.#details) throw blame(missingError(), place.side);
    if (this.#details.version !== object.version) throw blame(changedError(), place.side);
    return this.#details;
  }

  async open(range: Range, attempt: Attempt): Promise<Reading> {
    attempt.waitOn(this.place);
    const isWhole = range.end - range.start === this.object.size;
    try {
      return await this.place.storage.read(this.object, isWhole ? undefined : range, attempt);
    } catch (error) {
      throw blame(error, this.place.side);
    }
  }

  /** Lends two buffers for as long as `use` runs. `pipe` puts them between a body and its reader. */
  piping<T>(
    reuse: boolean,
    use: (pipe: (reading: Reading, range: Range) => AsyncGenerator<Buffer>) => Promise<T>,
  ): Promise<T> {
    const { pool } = this.engine;
    return pool.using(2 * pool.bufferSize, (lease) => {
      const pipes: AsyncGenerator<Buffer>[] = [];
      const pipe = ({ body }: Reading, { start, end }: Range): AsyncGenerator<Buffer> => {
        pipes.push(doubleBuffered(body, end - start, reuse ? takingTurns(lease) : neverReused(pool.bufferSize)));
        return pipes.at(-1) as AsyncGenerator<Buffer>;
      };
      return use(pipe).finally(() => {
        // A writer that gives up need not have closed its body.
        for (const open of pipes) open.return(undefined).catch(() => {});
      });
    });
  }

  /** Reads a range into the lease's memory. */
  hold(range: Range, lease: Lease): Promise<Held> {
    const buffers: Buffer[] = [];
    const length = range.end - range.start;
    return this.engine.retrier.run(this.place, (attempt) =>
      this.open(range, attempt).then((reading) => {
        const whole = length <= this.engine.pool.bufferSize ? wholeIfArrived(reading.body) : undefined;
        if (!whole) return this.#fill(buffers, reading, length, lease, attempt);
        if (whole.length !== length) throw lengthError(whole.length, length);
        return { details: reading.details, chunks: [whole] };
      }),
    );
  }

  /** Reads a range for its digests alone. */
  digest(range: Range, options: DigestOptions): Promise<Digests> {
    const { engine, place } = this;
    const { start, end } = range;
    const pieces = options.split ? splitAfterFirstByte(range) : [range];
    return engine.retrier.run(place, (attempt) => {
      const other = options.alsoTap?.();
      const wake = attempt.idle();
      return this.piping(true, (pipe) => {
        wake();
        return digesting(engine, end - start, options, async (tap) => {
          for (const piece of pieces) {
            for await (const chunk of this.#paced(pipe(await this.open(piece, attempt), piece), attempt)) {
              await Promise.all([tap(chunk), other?.(chunk)]);
            }
          }
        });
      });
    });
  }

  /** All the bytes, each once: a broken read goes on where it ended. A chunk is intact until the next is asked for. */
  inOrder({ start, end }: Range = this.whole): AsyncGenerator<Uint8Array> {
    const source = this;
    let position = start;
    return this.engine.retrier.stream(this.place, async function* (attempt) {
      const { body } = await source.open({ start: position, end }, attempt);
      let last: Uint8Array | undefined;
      let seen = position;
      for await (const chunk of body) {
        seen += chunk.length;
        if (seen > end) break;
        if (chunk.length === 0) continue;
        // The last bytes wait until the body has ended well.
        if (seen === end) last = Buffer.from(chunk);
        else {
          position = seen;
          yield chunk;
        }
      }
      if (seen !== end) throw lengthError(seen, end);
      if (last) yield last;
    });
  }

  /** `buffers` are those of an earlier try, and get any more that are needed. */
  async #fill(
    buffers: Buffer[],
    { details, body }: Reading,
    length: number,
    lease: Lease,
    attempt: Attempt,
  ): Promise<Held> {
    const { pool, control } = this.engine;
    const filler = new Filler(body, length);
    const chunks: Buffer[] = [];
    try {
      while (!filler.ended) {
        buffers[chunks.length] ??= length <= pool.bufferSize ? Buffer.allocUnsafe(length) : lease.take();
        chunks.push(await filler.fill(buffers[chunks.length] as Buffer));
        attempt.alive();
        if (!filler.ended) await control.gate();
      }
    } finally {
      filler.close();
    }
    return { details, chunks };
  }

  /** Callers at one time share a request. */
  #stat(): Promise<ObjectDetails | undefined> {
    const { engine, place, object } = this;
    this.#asking ??= engine.stat(place, object.key, object.versionId).finally(() => {
      this.#asking = undefined;
    });
    return this.#asking;
  }

  /** Reading this machine's disk uses no bandwidth. */
  async *#paced(chunks: AsyncIterable<Uint8Array>, attempt: Attempt): AsyncGenerator<Uint8Array> {
    const { engine, place } = this;
    if (!this.isLocal) return yield* metered(engine, chunks, attempt, { from: place, to: place });
    for await (const chunk of chunks) {
      yield chunk;
      await engine.control.gate();
    }
  }
}
