import { type Deferred, deferred } from '../../common/deferred.js';
import type { Item } from '../events.js';
import type { Context } from '../jobs/context.js';
import type { Folders } from '../jobs/copying/copy-stored.js';
import type { Settings } from '../options/settings.js';
import type { Run } from '../run.js';
import { DeleteGuard } from './delete-guard.js';
import { Failures } from './failures.js';
import type { KeyTurns } from './key-turns.js';
import { Trouble } from './trouble.js';

const USUAL_INTERVAL_MS = { alone: 300_000, withEvents: 3_600_000 };

/** What passes and events share while a stint lasts. */
export interface Site extends Folders {
  watch: Watch;
  context: Context;
  /** Absent without events, when nothing works beside a pass. */
  turns: KeyTurns | undefined;
}

/** What a watch knows, from its start to its end. All of it is bounded. */
export class Watch {
  readonly run: Run;
  readonly interval: number;
  readonly failures: Failures = new Failures();
  readonly guard: DeleteGuard;
  /** Ended a stint. */
  readonly outage: Trouble;
  /** Ended a pass. */
  readonly brokenPass: Trouble;
  /** Before that, an error is taken for a mistake in the command, and ends the watch. */
  hasWorked = false;
  /** How many passes have come to their end. */
  passes = 0;
  readonly firstPass: Deferred<void> = deferred();
  /** Set from the start, and after an outage, until a pass has come to its end. */
  passOwedSince: number | undefined = Date.now();
  /** When the last pass began that left nothing undone. */
  completeAsOf: number = Date.now();
  /** How many objects the last pass found changed. */
  lastChanges = 0;
  /** There is a queue, and it has not named any key yet. */
  awaitsFirstEvent: boolean;

  constructor(run: Run, { interval, events, maxDelete }: Settings) {
    this.run = run;
    this.awaitsFirstEvent = events !== undefined;
    this.interval = interval ?? USUAL_INTERVAL_MS[events ? 'withEvents' : 'alone'];
    this.guard = new DeleteGuard(run, { maxDelete, interval: this.interval, hasWorked: () => this.hasWorked });
    this.outage = new Trouble(run, 'the watch is interrupted, and keeps trying');
    this.brokenPass = new Trouble(run, 'a pass could not be finished, and will be tried again');
  }

  /** Takes note of an item, and says whether it is to be reported. */
  hear(item: Item): boolean {
    if (item.action === 'failed') return this.failures.note(item);
    if (item.action === 'copied' || item.action === 'mended') this.run.counts.sourceEmpty = undefined;
    if (item.action !== 'skipped') this.works();
    return true;
  }

  works(): void {
    this.hasWorked = true;
    this.outage.clear('the watch works again.');
  }
}

/** Lets the next try go on with an upload that a failure has left open. The caller has the key's turn. */
export function offerUploads({ state: { journal }, dests }: Site, name: string): void {
  for (const record of journal.resumable()) {
    if (record.key === dests[record.destination]?.keyFor(name)) journal.offer(record);
  }
}
