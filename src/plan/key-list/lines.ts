import { listError } from './listed-key.js';

/** Far more than any row needs: a key has at most 1,024 bytes. */
export const LONGEST_LINE = 65_536;

export type LineEnd = '\n' | '\r';

export interface Lines {
  /** The number of the first line, from 1. */
  first: number;
  /** Without the character that ends them, so those of a CRLF file still have their CR. */
  lines: string[];
}

export function countLineEnds(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

/** A lone CR ends lines only where that is the file's habit. Elsewhere it may be part of a key. */
export function lineEndOf(sample: string): LineEnd {
  const loneReturns = sample.match(/\r(?![\r\n])/g)?.length ?? 0;
  return loneReturns > (sample.match(/\n/g)?.length ?? 0) ? '\r' : '\n';
}

export async function* linesOf(file: string, text: AsyncIterable<string>, end: LineEnd): AsyncIterable<Lines> {
  let first = 1;
  let rest = '';
  for await (const chunk of text) {
    const lines = (rest + chunk).split(end);
    const tooLong = lines.findIndex((line) => line.length > LONGEST_LINE);
    if (tooLong >= 0) {
      const problem = `the line is longer than ${LONGEST_LINE} characters`;
      throw listError({ file, line: first + tooLong }, problem, 'Put each key on a line of its own.');
    }
    rest = lines.pop() ?? '';
    if (lines.length > 0) yield { first, lines };
    first += lines.length;
  }
  if (rest !== '') yield { first, lines: [rest] };
}

/** Takes off what is left of a line end of two or three characters. */
export function bare(line: string): string {
  let end = line.length;
  while (line[end - 1] === '\r' || line[end - 1] === '\n') end--;
  return line.slice(line.startsWith('\n') ? 1 : 0, end);
}

export function isBlank(text: string): boolean {
  return text.trim() === '';
}
