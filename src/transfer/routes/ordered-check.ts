import { createMD5, type IHasher } from 'hash-wasm';
import { type Deferred, deferred } from '../../common/deferred.js';
import { EtagHasher, type RunningMd5 } from '../bytes/etag-hasher.js';
import type { Tap } from '../bytes/meter.js';
import type { PartUpload, Piece } from '../resume/part-upload.js';

type Md5Pair = [IHasher, IHasher];

/**
 * Checks an ETag that our parts cannot add up to, by hashing them in turn. Unlike Node's own, this MD5
 * can save its state, so a later process goes on from the last part that was taken in.
 */
export class OrderedCheck {
  readonly #upload: PartUpload;
  readonly #pieces: Piece[];
  readonly #size: number;
  readonly #md5s: Md5Pair;
  readonly #turns = new Map<number, Deferred<void>>();
  #failure: { error: unknown } | undefined;

  static async open(upload: PartUpload, pieces: Piece[]): Promise<OrderedCheck> {
    return new OrderedCheck(upload, pieces, await Promise.all([createMD5(), createMD5()]));
  }

  constructor(upload: PartUpload, pieces: Piece[], md5s: Md5Pair) {
    this.#upload = upload;
    this.#pieces = pieces;
    this.#size = pieces.at(-1)?.range.end ?? 0;
    this.#md5s = md5s;
    try {
      this.#restore();
      const lacksSettledPart = pieces.slice(0, this.settled).some(({ number }) => !upload.parts.has(number));
      if (lacksSettledPart) upload.record.settled = undefined;
    } catch {
      // The state was saved by another build of the hasher.
      upload.record.settled = undefined;
    }
  }

  get partSize(): number {
    return this.#pieces[0]?.size ?? 0;
  }

  /** How many parts have been taken in. */
  get settled(): number {
    return this.#upload.record.settled?.parts ?? 0;
  }

  async turn(number: number): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    if (number === this.settled + 1) return;
    const turn = deferred();
    this.#turns.set(number, turn);
    await turn.promise;
  }

  /** For one try at the part whose turn it is. */
  tap(): Tap {
    const hasher = this.#restore();
    return (chunk) => hasher.update(chunk);
  }

  /** The destination holds the very bytes that the last tap saw. */
  settle(number: number): void {
    const states = this.#md5s.map((md5) => Buffer.from(md5.save()).toString('base64'));
    this.#upload.record.settled = { parts: number, states };
    this.#turns.get(number + 1)?.resolve();
    this.#turns.delete(number + 1);
  }

  /** Rejects the parts that wait for a turn that will not come. */
  fail(error: unknown): void {
    this.#failure ??= { error };
    for (const turn of this.#turns.values()) turn.reject(error);
  }

  etag(): string {
    return this.#restore().etag();
  }

  #restore(): EtagHasher {
    const { settled, etagCut } = this.#upload.record;
    const [first, second] = this.#md5s;
    const position = this.#pieces[this.settled]?.offset ?? this.#size;
    const restored = (md5: IHasher, index: number): RunningMd5 => {
      if (settled) md5.load(Buffer.from(settled.states[index] ?? '', 'base64'));
      else md5.init();
      return asRunningMd5(md5);
    };
    return new EtagHasher(this.#size, etagCut, [restored(first, 0), restored(second, 1)], position);
  }
}

function asRunningMd5(md5: IHasher): RunningMd5 {
  return {
    update: (bytes) => md5.update(bytes),
    digest() {
      const hex = md5.digest('hex');
      md5.init();
      return hex;
    },
  };
}
