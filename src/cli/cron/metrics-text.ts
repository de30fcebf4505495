import type { Summary, WatchStatus } from '../../work/events.js';

export const HEADING = '# crossbucket metrics, version 1';

export interface Result {
  summary: Summary;
  exitCode: number;
  /** Seconds since 1970. */
  at: number;
}

/** Of a watch that goes on. */
export interface Interim {
  summary?: undefined;
  watch: WatchStatus;
  at: number;
}

interface Gauge<From> {
  name: string;
  help: string;
  /** Nothing keeps the earlier value. */
  of(from: From): number | undefined;
}

const OF_RUNS: readonly Gauge<Result>[] = [
  { name: 'last_run_timestamp_seconds', help: 'When the last run ended.', of: ({ at }) => at },
  { name: 'last_run_exit_code', help: 'Its exit code.', of: ({ exitCode }) => exitCode },
  { name: 'last_run_duration_seconds', help: 'How long it took.', of: ({ summary }) => summary.seconds },
  {
    name: 'last_run_bytes',
    help: 'The size of the objects it copied, moved or listed.',
    of: ({ summary }) => summary.bytes,
  },
  { name: 'last_run_copied_objects', help: 'Objects it copied or moved.', of: ({ summary }) => summary.copied },
  {
    name: 'last_run_mended_objects',
    help: 'Objects whose attributes it corrected.',
    of: ({ summary }) => summary.mended ?? 0,
  },
  { name: 'last_run_skipped_objects', help: 'Objects it skipped.', of: ({ summary }) => summary.skipped },
  { name: 'last_run_deleted_objects', help: 'Objects it deleted.', of: ({ summary }) => summary.deleted },
  {
    name: 'last_run_failed_objects',
    help: 'Objects that failed, or that verify found different, missing or extra.',
    of: ({ summary: { failed, different = 0, missing = 0, extra = 0 } }) => failed + different + missing + extra,
  },
  {
    name: 'last_run_unproven_objects',
    help: 'Objects that were compared by size or time alone.',
    of: ({ summary }) => summary.unproven ?? 0,
  },
  {
    name: 'last_run_source_empty',
    help: '1 if its source held nothing.',
    of: ({ summary }) => Number(summary.sourceEmpty ?? 0),
  },
];

const OF_WATCHES: readonly Gauge<WatchStatus & { at: number }>[] = [
  { name: 'watch_timestamp_seconds', help: 'When the watch wrote these figures.', of: ({ at }) => at },
  { name: 'watch_backlog', help: 'Changes still to be made; at least 1 while unknown.', of: ({ backlog }) => backlog },
  {
    name: 'watch_lag_seconds',
    help: 'The age of the oldest change that may not have arrived.',
    of: ({ lagSeconds }) => lagSeconds,
  },
  { name: 'watch_failing_objects', help: 'Objects whose last try failed.', of: ({ failing }) => failing },
  { name: 'watch_held_deletes', help: 'Deletes that a guard holds back.', of: ({ deletesHeld }) => deletesHeld },
  {
    name: 'watch_unreadable_messages',
    help: 'Messages in the queue that are not events of the source.',
    of: ({ unreadable }) => unreadable,
  },
  {
    name: 'watch_problem',
    help: '1 while a side or the queue fails, or deletes are held back.',
    of: ({ problem }) => (problem ? 1 : 0),
  },
  { name: 'watch_passes_total', help: 'Passes that have finished.', of: ({ passes }) => passes },
  { name: 'watch_copied_objects_total', help: 'Objects it copied.', of: ({ copied }) => copied },
  { name: 'watch_deleted_objects_total', help: 'Objects it deleted.', of: ({ deleted }) => deleted },
];

const GAUGES: readonly Gauge<Result | Interim>[] = [
  {
    name: 'last_success_timestamp_seconds',
    help: 'When the job last ended with all done, from a source that was not empty; 0 if it never has.',
    of: successIn,
  },
  ...OF_RUNS.map((gauge) => ({ ...gauge, of: (result: Result | Interim) => result.summary && gauge.of(result) })),
  ...OF_WATCHES.map((gauge) => ({
    ...gauge,
    of(result: Result | Interim) {
      const watch = watchIn(result);
      return watch && gauge.of({ ...watch, at: result.at });
    },
  })),
];

function watchIn(result: Result | Interim): WatchStatus | undefined {
  return result.summary ? result.summary.watch : result.watch;
}

/** A watch never ends, so for it this is the time up to which all changes have arrived. */
function successIn(result: Result | Interim): number | undefined {
  const { summary, at } = result;
  const watch = watchIn(result);
  if (!watch) return summary?.status === 'done' && !summary.sourceEmpty ? at : undefined;
  const isSound = watch.passes > 0 && watch.failing === 0 && !watch.problem && !watch.sourceEmpty;
  return isSound ? Math.floor(at - watch.lagSeconds) : undefined;
}

/** Prometheus text for these jobs. One that has no result keeps what the `earlier` text says of it. */
export function metricsText(
  file: string,
  jobs: ReadonlyMap<string, Result | Interim | undefined>,
  earlier: string,
): string {
  const kept = new Map(earlier.split(/\r?\n/).map(seriesAndValue));
  const lines = GAUGES.flatMap(({ name, help, of }) => {
    const metric = `crossbucket_${name}`;
    const samples = [...jobs].flatMap(([job, result]) => {
      const series = `${metric}{file="${escaped(file)}",name="${escaped(job)}"}`;
      const value = (result && of(result)) ?? kept.get(series) ?? (result && of === successIn ? 0 : undefined);
      return value === undefined ? [] : `${series} ${value}`;
    });
    const type = name.endsWith('_total') ? 'counter' : 'gauge';
    return samples.length > 0 ? [`# HELP ${metric} ${help}`, `# TYPE ${metric} ${type}`, ...samples] : [];
  });
  return `${[HEADING, ...lines].join('\n')}\n`;
}

function seriesAndValue(line: string): [string, number | undefined] {
  const [, series = '', value] = /^(.*) (\d+(?:\.\d+)?)$/s.exec(line) ?? [];
  return [series, value === undefined ? undefined : Number(value)];
}

function escaped(label: string): string {
  return label.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');
}
