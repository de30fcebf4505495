import { blame } from '../../common/errors.js';
import type { Connection } from '../../fleet/queue/connection.js';
import { snapshot } from '../../fleet/queue/snapshot.js';
import { totalsOf } from '../../fleet/queue/status.js';
import type { ShardData } from '../../fleet/queue/stored.js';
import { type WorkerListener, work } from '../../fleet/worker/index.js';
import { changedNothing, sumOf } from '../../work/counts.js';
import type { Summary } from '../../work/events.js';
import { readSettings } from '../../work/options/settings.js';
import { commandOf } from '../../work/report/formats.js';
import { jsonLine, summaryRecord } from '../../work/report/json-lines.js';
import { failureOf } from '../../work/work-error.js';
import type { Invocation } from '../command.js';
import { writerTo } from '../console.js';
import { hearActivity, type Printer, printerFor } from '../display/printers.js';
import { didAnything, summaryLine } from '../display/summary-line.js';
import { EXIT } from '../exit-code.js';
import { mfaPrompt } from '../questions.js';
import { stopOnSignal } from '../signals.js';
import { withRedis } from './with-redis.js';

/** The counts of its summary are this worker's own. The status is that of the whole queue. */
export async function runWorker({ options: flags, output }: Invocation): Promise<number> {
  const { redis, untilDone = false, json, quiet, ...options } = flags as Record<string, boolean | undefined>;
  readSettings('copy', options);
  const stopping = new AbortController();
  const signalOf = stopOnSignal(() => stopping.abort());
  const total: Summary = { status: 'failed', ...sumOf([]), seconds: 0 };
  const [stdout, stderr] = [writerTo(process.stdout), writerTo(process.stderr)];
  // One for each shard, as a printer soon stops naming failures that are alike.
  const newPrinter = (): Printer => printerFor({ ...output, verb: 'cp', json, quiet }, stdout, stderr);
  let printer = newPrinter();
  const say = (text: string, evenIfQuiet: boolean): void => printer.message({ level: 'info', text }, evenIfQuiet);
  const listener: WorkerListener = {
    item: (item) => printer.item(item),
    message: (message) => printer.message(message),
    watch: (work) => hearActivity(work, printer),
    shard(shard, summary) {
      const { jobId, number, of, step } = shard;
      Object.assign(total, sumOf([total, summary]));
      if (json) stdout(jsonLine({ ...summaryRecord(summary), event: 'shard', job: jobId, shard: number, step }));
      printer = newPrinter();
      const line = lineFor(shard, summary);
      const reason = summary.error ? `: ${summary.error.message}` : '';
      const hasFailed = summary.status === 'failed';
      if (hasFailed || !json) say(`Job ${jobId}, shard ${number} of ${of}. ${line}${reason}`, hasFailed);
    },
    ended({ jobId, job }, summary) {
      if (json) stdout(jsonLine({ ...summaryRecord(summary), event: 'job', job: jobId }));
      const reason = summary.error ? `: ${summary.error.message}` : '';
      const hasFailed = summary.status === 'failed';
      if (hasFailed || !json)
        say(`Job ${jobId}, all shards. ${summaryLine(summary, commandOf(job.command))}${reason}`, hasFailed);
    },
  };

  const startedAt = performance.now();
  try {
    total.status = await withRedis(redis, async (connection) => {
      await work(
        connection,
        { options: { ...options, mfaCode: mfaPrompt() }, untilDone, stop: stopping.signal },
        listener,
      );
      return signalOf() ? 'suspended' : verdict(connection, say);
    });
  } catch (error) {
    total.error = failureOf(blame(error));
  }
  total.seconds = Math.round(performance.now() - startedAt) / 1000;
  printer.summary(total);
  if (total.status === 'done') return EXIT.done;
  const isRefused = total.error?.code === 'InvalidUsage' && changedNothing(total);
  return EXIT[signalOf() ?? (isRefused ? 'usage' : 'failed')];
}

function lineFor({ job, step }: ShardData, summary: Summary): string {
  if (summary.status === 'suspended') return 'Handed back';
  const shares = job.shard?.shares;
  if (shares && step === 'parts' && summary.status === 'done') return `Done with its parts of ${shares.key}`;
  const isBegun = step === 'ranges' && summary.status === 'done' && !didAnything(summary);
  if (shares && isBegun) return `${shares.key} is left to the next ${shares.slices} shards`;
  return summaryLine(summary, step === 'delete' ? 'rm' : commandOf(job.command));
}

async function verdict(
  connection: Connection,
  say: (text: string, evenIfQuiet: boolean) => void,
): Promise<'done' | 'failed'> {
  const { status, shards } = totalsOf(await snapshot(connection), false);
  if (shards.total === 0) say('Nothing is queued.', false);
  if (status !== 'failed') return 'done';
  const left = shards.total - shards.done;
  const problem = left > 0 ? `Shards that are not done: ${left} of ${shards.total}` : 'A job has failed';
  say(`${problem}. "crossbucket status" says why.`, true);
  return 'failed';
}
