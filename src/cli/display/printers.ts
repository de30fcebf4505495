import { printable } from '../../common/printable.js';
import type { Item, Message, Summary } from '../../work/events.js';
import { itemRecord, jsonLine, summaryRecord } from '../../work/report/json-lines.js';
import { FailureLines } from './failure-lines.js';
import { differenceLine, dryRunLine, listingLine } from './item-lines.js';
import { didAnything, summaryLine } from './summary-line.js';
import type { DisplayOptions } from './types.js';

/** Turns events into lines. */
export interface Printer {
  item(item: Item): void;
  message(message: Message): void;
  summary(summary: Summary): void;
}

type Write = (text: string) => void;

const ONE_SIDED = ['ls', 'rm', 'cleanup'];

export function printerFor(options: DisplayOptions, stdout: Write, stderr: Write): Printer {
  if (!options.json) return textPrinter(options, options.stdoutIsData ? stderr : stdout, stderr);
  // With stderr carrying the JSON, nothing else may go there.
  if (options.stdoutIsData) return jsonPrinter(stderr);

  const json = jsonPrinter(stdout);
  const text = textPrinter(options, () => {}, stderr);
  return {
    item(item) {
      json.item(item);
      if (item.action === 'failed') text.item(item);
    },
    message: text.message,
    summary(summary) {
      json.summary(summary);
      if (summary.status !== 'done') text.summary(summary);
    },
  };
}

function jsonPrinter(write: Write): Printer {
  return {
    item: (item) => write(jsonLine(itemRecord(item))),
    message: (message) => write(jsonLine({ event: 'message', ...message })),
    summary: (summary) => write(jsonLine(summaryRecord(summary))),
  };
}

function textPrinter({ verb, quiet, longFormat = false }: DisplayOptions, results: Write, stderr: Write): Printer {
  const failures = new FailureLines(!ONE_SIDED.includes(verb));

  function resultLine(item: Item): string | undefined {
    if (item.action === 'listed') return listingLine(item, longFormat);
    if (item.action === 'different' || item.action === 'missing' || item.action === 'extra')
      return differenceLine(item);
    return item.dryRun && !quiet ? dryRunLine(item) : undefined;
  }

  return {
    item(item) {
      const isFailure = item.action === 'failed';
      const line = isFailure ? failures.lineFor(item) : resultLine(item);
      if (line !== undefined) (isFailure ? stderr : results)(`${line}\n`);
    },
    message: ({ level, text }) => stderr(`${level === 'warning' ? 'warning: ' : ''}${printable(text)}\n`),
    summary(summary) {
      const { error, status } = summary;
      if (error && !failures.hasShown(error)) stderr(`${failures.describe(error)}\n`);
      const errorSaysItAll = error !== undefined && status === 'failed' && !didAnything(summary);
      if (!errorSaysItAll && !(quiet && status === 'done')) stderr(`${summaryLine(summary, verb)}\n`);
    },
  };
}
