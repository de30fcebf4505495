import { changedNothing, sumOf } from '../counts.js';
import type { Progress, Status, Summary, WatchStatus } from '../events.js';
import { WorkError } from '../work-error.js';

/** The counts of all works added up, with the worst of their statuses. */
export interface SpawnerSummary extends Summary {
  /** Each work's own summary by id, with its error and its checkpoint. */
  works: Record<string, Summary>;
}

/** What a work's `run()` settled with. */
export type Outcome = [id: string, outcome: Summary | WorkError];

const WORST_FIRST: readonly Status[] = ['failed', 'aborted', 'suspended'];
const COUNTS_OF_WATCHES = ['backlog', 'failing', 'unreadable', 'deletesHeld', 'passes', 'copied', 'deleted'] as const;

export function joinSummaries(outcomes: readonly Outcome[], seconds: number): SpawnerSummary {
  const works = outcomes.map(([id, outcome]) => [id, outcome instanceof WorkError ? outcome.result : outcome] as const);
  const all = works.map(([, summary]) => summary);
  return {
    status: WORST_FIRST.find((worst) => all.some(({ status }) => status === worst)) ?? 'done',
    ...sumOf(all),
    seconds: Math.round(seconds * 1000) / 1000,
    ...(all.some(({ dryRun }) => dryRun) && all.every(changedNothing) && { dryRun: true }),
    works: Object.fromEntries(works),
  };
}

/** Speaks of the first work that failed, or else of one that was aborted. Nothing if all went well. */
export function joinErrors(outcomes: readonly Outcome[], summary: SpawnerSummary): WorkError | undefined {
  if (summary.error) return new WorkError(summary, undefined);
  const errors = outcomes.flatMap(([id, error]) => (error instanceof WorkError ? { id, error } : []));
  const first = errors.find(({ error }) => error.result.status !== 'aborted') ?? errors[0];
  if (!first) return undefined;
  const { code, side, message, requestId } = first.error;
  return Object.assign(new WorkError(summary, undefined, first.error), {
    code,
    side,
    requestId,
    message: `${first.id}: ${message}`,
  });
}

/** `discovering` says that more is to come than these works have found. */
export function joinProgress(all: readonly Progress[], discovering: boolean): Progress {
  const bytesDone = sum(all, 'bytesDone');
  const bytesTotal = sum(all, 'bytesTotal');
  const watches = all.flatMap(({ watch }) => watch ?? []);
  const isKnown = !discovering && all.every(({ etaSeconds }) => etaSeconds !== undefined);
  return {
    bytesDone,
    bytesTotal,
    objectsDone: sum(all, 'objectsDone'),
    objectsTotal: sum(all, 'objectsTotal'),
    discovering,
    bytesPerSecond: sum(all, 'bytesPerSecond'),
    etaSeconds: isKnown ? Math.max(0, ...all.map(({ etaSeconds = 0 }) => etaSeconds)) : undefined,
    active: all.flatMap(({ active }) => active),
    ...(watches.length > 0 && { watch: joinWatches(watches) }),
  };
}

function joinWatches(all: readonly WatchStatus[]): WatchStatus {
  const counts = Object.fromEntries(COUNTS_OF_WATCHES.map((name) => [name, sum(all, name)]));
  const problem = all.find((each) => each.problem)?.problem;
  return {
    ...(counts as Record<(typeof COUNTS_OF_WATCHES)[number], number>),
    lagSeconds: Math.max(...all.map(({ lagSeconds }) => lagSeconds)),
    ...(problem && { problem }),
  };
}

/** What a work that has ended adds to the progress of those that go on. */
export function atRest(progress: Progress): Progress {
  return { ...progress, discovering: false, bytesPerSecond: 0, etaSeconds: 0, active: [], watch: undefined };
}

function sum<Name extends string>(all: readonly { [Key in Name]?: number }[], name: Name): number {
  return all.reduce((total, each) => total + (each[name] ?? 0), 0);
}
