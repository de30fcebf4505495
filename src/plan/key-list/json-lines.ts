import type { Lines } from './lines.js';
import { type ListedKey, listError, quote } from './listed-key.js';
import type { ReportPicker } from './report-rows.js';

export function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(text);
    return typeof value === 'object' && value !== null && !Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** A report in JSON Lines, or what `--json` printed. */
export async function* readJsonLines(
  file: string,
  pages: AsyncIterable<Lines>,
  pick: ReportPicker,
): AsyncIterable<ListedKey[]> {
  for await (const { first, lines } of pages) {
    yield lines.flatMap((line, index) => {
      const text = line.trim();
      if (text === '') return [];
      const place = { file, line: first + index };
      const row = parseObject(text);
      if (!row) {
        const cure = 'Keep one whole JSON object on each line, as --report and "jq -c" write them.';
        throw listError(place, `${quote(text)} is not a JSON object`, cure);
      }
      const isItem = row.event === undefined || 'action' in row;
      return (isItem && pick(row, place)) || [];
    });
  }
}
