import { CsvError, parse } from 'csv-parse';
import { countLineEnds, isBlank, type LineEnd, type Lines, LONGEST_LINE } from './lines.js';
import { listError } from './listed-key.js';

export interface Row {
  /** Where it starts. */
  line: number;
  cells: string[];
}

/** Pages of the rows that are not blank. */
export async function* rowsOf(
  file: string,
  pages: AsyncIterable<Lines>,
  dialect: { delimiter: string; lineEnd: LineEnd; isPadded?: boolean },
): AsyncIterable<Row[]> {
  const rows: Row[] = [];
  let line = 1;
  const parser = parse({
    delimiter: dialect.delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: dialect.isPadded === true,
    max_record_size: 4 * LONGEST_LINE,
    on_record: (cells: string[]) => {
      if (!cells.every(isBlank)) rows.push({ line, cells });
      line += cells.reduce((count, cell) => count + countLineEnds(cell), 1);
      return null;
    },
  });
  // Errors are taken from the callbacks instead.
  parser.on('error', () => {}).resume();
  const feed = (text?: string): Promise<void> =>
    new Promise((resolve, reject) => {
      const done = (error?: Error | null): void => (error ? reject(error) : resolve());
      if (text === undefined) parser.end(done);
      else parser.write(text, done);
    });

  try {
    for await (const { lines } of pages) {
      await feed(lines.join(dialect.lineEnd) + dialect.lineEnd);
      yield rows.splice(0);
    }
    await feed();
    yield rows;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw listError({ file, line }, 'a quote is opened and never closed', 'Close it; write a quote inside it twice.');
  } finally {
    parser.destroy();
  }
}
