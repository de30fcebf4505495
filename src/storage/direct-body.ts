/** The iterator of a body that can also put its bytes straight into a reader's buffer. */
export interface DirectBody {
  /** Resolves to the number of bytes, which is 0 only at the end. Once it has some, it waits `maxMs` at most for more. */
  readInto(buffer: Buffer, maxMs: number): Promise<number>;
}

export function isDirect<T extends object>(iterator: T): iterator is T & DirectBody {
  return 'readInto' in iterator;
}
