/** The iterator of a body that can also put its bytes straight into a reader's buffer. */
export interface DirectBody {
  /** Resolves to the number of bytes once the buffer is full, the body has ended, or `maxMs` have passed with some. */
  readInto(buffer: Buffer, maxMs: number): Promise<number>;
}

export function isDirect<T extends object>(iterator: T): iterator is T & DirectBody {
  return 'readInto' in iterator;
}
