import { gunzipSync, gzipSync } from 'node:zlib';
import { CrossbucketError } from '../../common/errors.js';
import { compareKeys } from '../../common/keys.js';
import { isChange } from '../../work/counts.js';
import type { Item } from '../../work/events.js';
import type { Board } from './board.js';

const ROWS_PER_CHUNK = 5000;

/** Rows on the board, sorted by key and compressed. */
export interface Chunk {
  name: string;
  /** The lowest key. */
  first: string;
  /** A later turn has started over, so only the changes in it still hold. */
  isOutdated?: boolean;
}

/** Puts the rows of one turn on the board. */
export class RowWriter {
  /** Those that are saved, oldest first. */
  readonly chunks: Chunk[] = [];
  readonly #board: Board;
  readonly #stem: string;
  readonly #rows: Item[] = [];
  #saving: Promise<void> = Promise.resolve();

  constructor(board: Board, stem: string) {
    this.#board = board;
    this.#stem = stem;
  }

  /** Returns a promise when a chunk is full. */
  add(row: Item): Promise<void> | undefined {
    return this.#rows.push(row) < ROWS_PER_CHUNK ? undefined : this.flush();
  }

  /** Once a chunk is lost, every flush fails. */
  flush(): Promise<void> {
    const rows = this.#rows.splice(0).sort((a, b) => compareKeys(a.key, b.key));
    const [first] = rows;
    if (!first) return this.#saving;
    this.#saving = this.#saving.then(async () => {
      const name = `${this.#stem}-${this.chunks.length}`;
      await this.#board.write(name, JSON.stringify(gzipSync(JSON.stringify(rows)).toString('base64')));
      this.chunks.push({ name, first: first.key });
    });
    return this.#saving;
  }
}

/** Pages in key order, with the last word on each object. Only chunks whose keys overlap are in memory at once. */
export async function* mergedRows(board: Board, chunks: readonly Chunk[]): AsyncGenerator<Item[]> {
  const byFirstKey = [...chunks.entries()].sort(([, a], [, b]) => compareKeys(a.first, b.first));
  let open: { row: Item; age: number }[] = [];
  for (const [index, [age, chunk]] of byFirstKey.entries()) {
    const rows = (await readChunk(board, chunk)).filter((row) => !chunk.isOutdated || isChange(row.action));
    open = open.concat(rows.map((row) => ({ row, age })));
    open.sort((a, b) => compareKeys(a.row.key, b.row.key) || a.age - b.age);
    const next = byFirstKey[index + 1]?.[1].first;
    const held = next === undefined ? -1 : open.findIndex(({ row }) => compareKeys(row.key, next) >= 0);
    yield lastWords(open.splice(0, held < 0 ? open.length : held).map(({ row }) => row));
  }
}

/** A later turn skips what an earlier one has changed. */
function lastWords(rows: readonly Item[]): Item[] {
  const words = new Map<string, Item>();
  for (const row of rows) {
    const subject = `${row.versionId}\0${row.destination}\0${row.key}`;
    const earlier = words.get(subject);
    if (row.action !== 'skipped' || !earlier || !isChange(earlier.action)) words.set(subject, row);
  }
  return [...words.values()];
}

async function readChunk(board: Board, { name }: Chunk): Promise<Item[]> {
  const text = await board.read(name);
  if (text !== undefined) return JSON.parse(gunzipSync(Buffer.from(JSON.parse(text), 'base64')).toString());
  throw new CrossbucketError('StateLost', `part of the job's saved state (${name}) is gone`, {
    cure: 'Start the job again.',
  });
}
