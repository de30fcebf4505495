import { blame, type CrossbucketError, missingError } from '../../common/errors.js';
import type { Entry } from '../../plan/merge.js';
import type { Item } from '../events.js';
import type { Context } from '../jobs/context.js';
import { copyFolder } from '../jobs/copying/copy-folder.js';
import type { CopyHandler } from '../jobs/copying/copy-handler.js';
import type { Handler } from '../jobs/dispatch.js';
import { ageOrDate } from '../options/dates.js';
import type { RunCounts } from '../run.js';
import type { Flight } from '../tally.js';
import { Round } from './inner-run.js';
import { PassExtras } from './pass-extras.js';
import { offerUploads, type Site } from './watch.js';

const MAX_EXCUSED = 10_000;

export interface PassResult {
  counts: RunCounts;
  /** The objects that the source changed or deleted under its hands. */
  overtaken: Set<string>;
  /** Every key was seen. It may have failed, or its delete been held back. */
  isComplete: boolean;
  error?: CrossbucketError;
}

/** One ordinary sync. An object that the source overtakes is left for later, unless the pass before met the same. */
export async function makePass(site: Site, overtakenBefore: ReadonlySet<string>): Promise<PassResult> {
  const { watch, scope, turns } = site;
  const began = Date.now();
  const overtaken = new Set<string>();
  const run = new Round(site.context.run, {
    isPassedOn(item: Item) {
      watch.hasWorked ||= item.action !== 'failed';
      // Or every pass would report the whole bucket again.
      return watch.hear(item) && (item.action !== 'skipped' || watch.passes === 0);
    },
    excuses: (key) => !overtakenBefore.has(key) && overtaken.size < MAX_EXCUSED && Boolean(overtaken.add(key)),
    isOnTrial: () => !watch.hasWorked,
    onDiscovered: () => site.context.run.discovered(),
  });
  const context = site.context.for(run);
  const extras = new PassExtras(site, context, began);
  renewAges(site);
  turns?.beginPass();
  run.tally.dropUnstarted();
  try {
    await copyFolder(context, scope, new PassHandler(site, context), { ...site.state }, () => extras);
    await run.control.gate();
    return { counts: run.counts, overtaken, isComplete: true };
  } catch (thrown) {
    await run.control.gate();
    const error = blame(thrown);
    const isComplete = error === watch.guard.trouble.error || error.code === 'DeletesWithheld';
    return { counts: run.counts, overtaken, isComplete, error };
  } finally {
    extras.settleUp();
    await run.close();
  }
}

/** `--older-than 1h` means an hour before each pass. */
function renewAges({ scope: { selection }, context: { settings } }: Site): void {
  for (const name of ['newerThan', 'olderThan'] as const) {
    const typed = (settings.identity as Record<string, unknown>)[name];
    if (selection.criteria[name] !== undefined) selection.criteria[name] = ageOrDate(typed, name);
  }
}

/** Takes turns with events, and does not act on a listing that one of them has made stale. */
class PassHandler implements Handler {
  putOff: CopyHandler['putOff'];
  readonly #site: Site;
  readonly #handler: CopyHandler;

  constructor(site: Site, context: Context) {
    this.#site = site;
    this.#handler = site.handlerFor(context);
    this.#handler.putOff = (entry, error) => this.putOff?.(entry, error) ?? false;
  }

  settle(entry: Entry): boolean {
    return this.#handler.settle(entry);
  }

  costOf(entry: Entry): number {
    return this.#handler.costOf(entry);
  }

  handle(entry: Entry, flight: Flight): Promise<boolean> {
    return this.#site.turns?.take([entry.name], () => this.#handle(entry, flight)) ?? this.#handle(entry, flight);
  }

  async #handle(listed: Entry, flight: Flight): Promise<boolean> {
    const entry = this.#site.turns?.mayBeHinted(listed.name) ? await this.#afresh(listed) : listed;
    const succeeded = await this.#handler.handle(entry, flight);
    if (!succeeded) offerUploads(this.#site, entry.name);
    return succeeded;
  }

  async #afresh(entry: Entry): Promise<Entry> {
    const { context, scope } = this.#site;
    const source = await context.engine.stat(scope.source, scope.source.key + entry.name);
    if (!source) throw blame(missingError(), 'source');
    return { ...entry, source, existing: [] };
  }
}
