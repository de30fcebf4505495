import { guardCell, REPORT_VERSION } from '../../plan/key-list/report-format.js';
import type { Item, Summary } from '../events.js';
import { itemRecord, jsonLine, summaryRecord } from './json-lines.js';

export interface ReportFormat {
  header: string;
  row(item: Item): string;
  footer(summary: Summary): string;
}

type Cell = string | number | boolean | undefined;

// The version is on every row, so that it survives grep, jq and sorting in a spreadsheet.
const JSON_LINES: ReportFormat = {
  header: '',
  row: (item) => jsonLine({ ...itemRecord(item), reportVersion: REPORT_VERSION }),
  footer: (summary) => jsonLine({ ...summaryRecord(summary), reportVersion: REPORT_VERSION }),
};

const COLUMNS: readonly [title: string, cell: (item: Item) => Cell][] = [
  ['action', (item) => item.action],
  ['key', (item) => item.key],
  ['size', (item) => item.size],
  ['route', (item) => item.route],
  ['proof', (item) => item.proof],
  ['reason', (item) => item.reason],
  ['destination', (item) => item.destination],
  ['error', (item) => item.error?.message],
  ['error_code', (item) => item.error?.code],
  ['error_side', (item) => item.error?.side],
  ['dry_run', (item) => item.dryRun],
  ['report_version', () => REPORT_VERSION],
];

const CSV: ReportFormat = {
  header: `${COLUMNS.map(([title]) => title).join(',')}\n`,
  row: (item) => `${COLUMNS.map(([, cell]) => csvCell(cell(item))).join(',')}\n`,
  footer: () => '',
};

export function formatFor(path: string): ReportFormat {
  return /\.csv$/i.test(path) ? CSV : JSON_LINES;
}

function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = guardCell(cell);
  return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
