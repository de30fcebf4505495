import { createHash } from 'node:crypto';
import { type Cut, rangesOf } from '../../plan/layout.js';

/** An MD5 that starts afresh after each digest. */
export interface RunningMd5 {
  update(bytes: Uint8Array): unknown;
  digest(): string;
}

/** Works out the ETag of an object from its bytes in order: a plain MD5 or, given a cut, that of an upload in parts. */
export class EtagHasher {
  position: number;
  readonly #ends: number[] | undefined;
  readonly #ofPart: RunningMd5;
  readonly #ofParts: RunningMd5;
  #partsDone: number;

  /** To go on from `position`, give the two MD5s as they were there. */
  constructor(size: number, cut: Cut | undefined, md5s?: [RunningMd5, RunningMd5], position = 0) {
    this.#ends = cut === undefined ? undefined : rangesOf(size, cut).map(({ end }) => end);
    [this.#ofPart, this.#ofParts] = md5s ?? [nativeMd5(), nativeMd5()];
    this.position = position;
    this.#partsDone = this.#ends?.filter((end) => end <= position).length ?? 0;
  }

  update(chunk: Uint8Array): void {
    for (let rest = chunk; rest.length > 0; ) {
      const end = this.#ends?.[this.#partsDone] ?? Number.POSITIVE_INFINITY;
      const count = Math.min(rest.length, end - this.position);
      this.#ofPart.update(rest.subarray(0, count));
      this.position += count;
      rest = rest.subarray(count);
      if (this.position < end) return;
      this.#ofParts.update(Buffer.from(this.#ofPart.digest(), 'hex'));
      this.#partsDone++;
    }
  }

  etag(): string {
    return this.#ends ? `${this.#ofParts.digest()}-${this.#ends.length}` : this.#ofPart.digest();
  }
}

function nativeMd5(): RunningMd5 {
  let hash = createHash('md5');
  return {
    update: (bytes) => hash.update(bytes),
    digest() {
      const hex = hash.digest('hex');
      hash = createHash('md5');
      return hex;
    },
  };
}
