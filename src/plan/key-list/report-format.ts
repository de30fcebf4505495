// What the writer of reports and their reader must agree on.

/** Raised only by a change that an older reader would misread. New columns and fields do not raise it. */
export const REPORT_VERSION = 1;

// Apostrophes in front are counted in, so that a text which only looks guarded is guarded again and reads back.
const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** Puts an apostrophe before text that a spreadsheet would run. */
export function guardCell(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

export function unguardCell(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell;
}
