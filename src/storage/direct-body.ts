/** The iterator of a body that can also put its bytes straight into a reader's buffer. */
export interface DirectBody {
  /** Resolves to the number of bytes, which is 0 only at the end. Once it has some, it waits `maxMs` at most for more. */
  readInto(buffer: Buffer, maxMs: number): Promise<number>;
  /** The whole body, for the caller to keep, if it has ended well in one piece and none of it was read. */
  takeWhole?(): Buffer | undefined;
}

export function isDirect<T extends object>(iterator: T): iterator is T & DirectBody {
  return 'readInto' in iterator;
}

/** A small body arrives with its headers, and need not be waited for or copied. */
export function wholeIfArrived(body: AsyncIterable<Uint8Array>): Buffer | undefined {
  return isDirect(body) ? body.takeWhole?.() : undefined;
}
