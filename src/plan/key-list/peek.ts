/** Shows `use` the start of a stream and then all of it. The stream is closed however `use` ends. */
export async function* peeking<Chunk extends { length: number }, Result>(
  source: AsyncIterable<Chunk>,
  length: number,
  use: (head: Chunk[], whole: AsyncIterable<Chunk>) => AsyncIterable<Result>,
): AsyncIterable<Result> {
  const iterator = source[Symbol.asyncIterator]();
  const head: Chunk[] = [];
  let ended = false;

  async function* whole(): AsyncIterable<Chunk> {
    yield* head;
    if (!ended) yield* { [Symbol.asyncIterator]: () => iterator };
  }

  try {
    for (let seen = 0; seen < length && !ended; ) {
      const next = await iterator.next();
      if (next.done) {
        ended = true;
      } else {
        head.push(next.value);
        seen += next.value.length;
      }
    }
    yield* use(head, whole());
  } finally {
    await iterator.return?.();
  }
}
