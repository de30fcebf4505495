import { Doctor } from '../../work/doctor/doctor.js';
import type { Report } from '../../work/doctor/report.js';
import type { Invocation } from '../command.js';
import { EXIT } from '../exit-code.js';
import { stopOnSignal } from '../signals.js';
import { jsonOf } from './json.js';
import { leftoverLines, textOf } from './text.js';

export async function runDoctor({ args, options: { json, quiet, ...options } }: Invocation): Promise<number> {
  const [source, dest] = args as [string, string];
  const doctor = new Doctor(options);
  const signalOf = stopOnSignal(() => {
    process.stderr.write(`Removing the probe ${doctor.probeName}. A second Ctrl-C exits at once.\n`);
    doctor.abort();
  });
  const report: Report = await doctor.examine(source, dest);
  const { status } = report.summary;
  const lines = json ? jsonOf(report) : textOf(report);
  // The reader of a pipe may have seen enough.
  process.stdout.on('error', () => {});
  if (!quiet || json || status === 'failed') process.stdout.write(joined(lines));
  process.stderr.write(joined(leftoverLines(report.leftovers, dest)));
  if (status === 'aborted') return EXIT[signalOf() ?? 'failed'];
  return EXIT[status];
}

function joined(lines: string[]): string {
  return lines.map((line) => `${line}\n`).join('');
}
