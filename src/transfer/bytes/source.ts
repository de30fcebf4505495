import { blame, changedError, missingError } from '../../common/errors.js';
import { merged } from '../../common/merged.js';
import type { Sums } from '../../plan/proof/algorithms.js';
import type { Evidence } from '../../plan/proof/evidence.js';
import { wholeIfArrived } from '../../storage/direct-body.js';
import type { ObjectDetails, ObjectInfo, Range, Reading } from '../../storage/storage.js';
import type { Attempt, Place } from '../engine/attempt.js';
import type { Lease } from '../engine/buffer-pool.js';
import type { Engine } from '../engine/engine.js';
import type { Task } from '../threads/tasks.js';
import { doubleBuffered, Filler, lengthError, neverReused, takingTurns } from './double-buffer.js';
import { metered, type Tap } from './meter.js';

export interface DigestOptions {
  split?: boolean;
  /** Makes a further tap for each try. */
  tapFor?: () => Tap;
}

/** What a place's listing or lookup says of an object. */
export function evidenceAt({ storage }: Place, object: ObjectInfo): Evidence {
  if (object.etag !== undefined) return object;
  return merged(object, { isFile: storage.traits?.local, address: storage.address?.(object.key) });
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
  readonly #lease: Lease | undefined;

  /** `lease` is for a caller that has taken the memory for its reads already. */
  constructor(engine: Engine, place: Place, object: ObjectInfo, lease?: Lease) {
    this.#lease = lease;
    this.engine = engine;
    this.place = place;
    this.object = object;
    this.whole = { start: 0, end: object.size };
  }

  get isLocal(): boolean {
    return this.place.storage.traits?.local === true;
  }

  /** All that is known by now, with `details` if a reply has just told them. */
  evidence(details: ObjectInfo = this.described): Evidence {
    return evidenceAt(this.place, details);
  }

  /** What a listing does not tell. */
  async details(): Promise<ObjectDetails> {
    const { place, object } = this;
    this.#details ??= 'attributes' in object ? (object as ObjectDetails) : await this.#stat();
    if (!this.#details) throw blame(missingError(), place.side);
    if (this.#details.version !== object.version) throw blame(changedError(), place.side);
    return this.#details;
  }

  async open(range: Range, attempt: Attempt, split = false): Promise<Reading> {
    if (split) return this.#openSplit(range, attempt);
    attempt.waitOn(this.place);
    const isWhole = range.end - range.start === this.object.size;
    try {
      return await this.place.storage.read(this.object, isWhole ? undefined : range, attempt);
    } catch (error) {
      throw blame(error, this.place.side);
    }
  }

  async #openSplit(range: Range, attempt: Attempt): Promise<Reading> {
    const [first = range, rest] = splitAfterFirstByte(range);
    const { details, body } = await this.open(first, attempt);
    return { details, body: rest ? joined(body, () => this.open(rest, attempt)) : body };
  }

  within(lease: Lease): Source {
    return new Source(this.engine, this.place, this.object, lease);
  }

  /** With all that is known of it by now. */
  get described(): ObjectInfo {
    return this.#details ?? this.object;
  }

  canHold(bytes: number): boolean {
    return this.#lease ? bytes <= this.#lease.bytes : this.engine.pool.canHold(bytes);
  }

  leasing<T>(bytes: number, use: (lease: Lease) => Promise<T>): Promise<T> {
    return this.#lease ? use(this.#lease) : this.engine.pool.using(bytes, use);
  }

  /** Puts two buffers between a body and its reader. Without a lease, the reader may keep what it is given. */
  flow({ body }: Reading, length: number, lease: Lease | undefined, isSlim = false): AsyncGenerator<Buffer> {
    const { bufferSize } = this.engine.pool;
    const isLent = lease && length > bufferSize;
    return doubleBuffered(
      body,
      length,
      isLent ? takingTurns(lease, isSlim) : neverReused(Math.min(length, bufferSize)),
    );
  }

  /** Shows a body to a tap. Reading this machine's disk uses no bandwidth. */
  async drain(reading: Reading, length: number, lease: Lease, attempt: Attempt, tap: Tap): Promise<void> {
    const { engine, place } = this;
    const chunks = this.flow(reading, length, lease);
    try {
      for await (const chunk of this.isLocal ? chunks : metered(engine, chunks, attempt, { from: place, to: place })) {
        tap(chunk);
        if (this.isLocal) await engine.control.gate();
      }
    } catch (error) {
      throw blame(error, place.side);
    }
  }

  /** A small body arrives with its headers. */
  takeIfArrived({ body }: Reading, length: number): Buffer[] | undefined {
    const whole = length <= this.engine.pool.bufferSize ? wholeIfArrived(body) : undefined;
    if (whole && whole.length !== length) throw blame(lengthError(whole.length, length), this.place.side);
    return whole && [whole];
  }

  /** Reads a body into the lease's memory. */
  async fill({ body }: Reading, length: number, lease: Lease, attempt: Attempt): Promise<Buffer[]> {
    const { pool, control } = this.engine;
    const filler = new Filler(body, length);
    const chunks: Buffer[] = [];
    try {
      while (!filler.ended) {
        chunks.push(await filler.fill(length <= pool.bufferSize ? Buffer.allocUnsafe(length) : lease.take()));
        attempt.alive();
        if (!filler.ended) await control.gate();
      }
    } catch (error) {
      throw blame(error, this.place.side);
    } finally {
      filler.close();
    }
    return chunks;
  }

  /** Reads a range into the lease's memory, with retries. */
  hold(range: Range, lease: Lease): Promise<Buffer[]> {
    return this.engine.retrier.run(this.place, async (attempt) => {
      lease.forget();
      return this.fill(await this.open(range, attempt), range.end - range.start, lease, attempt);
    });
  }

  /** Reads a range for its digests alone. */
  digest(range: Range, algorithms: readonly string[], options: DigestOptions = {}): Promise<Sums> {
    const { engine, place, object } = this;
    const here = (): Promise<Sums> => this.#digest(range, algorithms, options);
    if (options.tapFor || this.#lease) return here();
    const task = (): Task => ({ name: 'digest', object, range, algorithms, split: options.split });
    return engine.threads.run({ about: [place], room: () => 2 * engine.pool.bufferSize, task, here });
  }

  async #digest(range: Range, algorithms: readonly string[], { split, tapFor }: DigestOptions): Promise<Sums> {
    const { hashes, pool, retrier } = this.engine;
    await hashes.prepare(algorithms);
    return this.leasing(2 * pool.bufferSize, (lease) =>
      retrier.run(this.place, async (attempt) => {
        const [summer, other] = [hashes.summer(algorithms), tapFor?.()];
        lease.forget();
        await this.drain(await this.open(range, attempt, split), range.end - range.start, lease, attempt, (chunk) => {
          summer.update(chunk);
          other?.(chunk);
        });
        return summer.sums();
      }),
    );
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

  /** Callers at one time share a request. */
  #stat(): Promise<ObjectDetails | undefined> {
    const { engine, place, object } = this;
    this.#asking ??= engine.stat(place, object.key, object.versionId).finally(() => {
      this.#asking = undefined;
    });
    return this.#asking;
  }
}

async function* joined(first: Reading['body'], openRest: () => Promise<Reading>): AsyncGenerator<Uint8Array> {
  yield* first;
  yield* (await openRest()).body;
}
