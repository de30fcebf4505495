import { type CrossbucketError, ignoring } from '../../common/errors.js';
import { plural } from '../../common/plural.js';
import { GaveUp } from '../../transfer/engine/retrier.js';
import { changesIn } from '../counts.js';
import { UNUSED_NAME } from './lookups.js';
import { makePass, type PassResult } from './pass.js';
import type { Site, Watch } from './watch.js';

const FIRST_RETRY_MS = 5000;
const LONGEST_NAP_MS = 1000;

/** Makes a pass now, and again after each interval. It ends only by throwing. */
export async function repeatPasses(site: Site): Promise<never> {
  const { watch } = site;
  let overtaken: ReadonlySet<string> = new Set();
  let retryAfter = 0;
  while (true) {
    const began = Date.now();
    const result = await makePass(site, overtaken);
    const { counts, isComplete, error } = result;
    overtaken = result.overtaken;
    if (error && !isComplete) {
      if (endsWatch(watch, error)) throw error;
      watch.brokenPass.raise(error);
      watch.passOwedSince ??= began;
      await rest(site, watch.brokenPass.delay);
    } else {
      if (retryAfter === 0) doubtNotifications(site, result);
      conclude(watch, result, began);
      await tidyJournal(site);
      // What is left undone is tried again soon at first. A long listing is not repeated at once.
      const isUndone = error !== undefined || counts.failed > 0;
      retryAfter = isUndone ? Math.max(FIRST_RETRY_MS, 2 * retryAfter, Date.now() - began) : 0;
      await rest(site, retryAfter || Infinity);
    }
  }
}

/** At the start, only a server that answers and fails is waited for. All else is likelier a mistake in the command. */
export function endsWatch({ hasWorked }: Watch, error: CrossbucketError): boolean {
  return !hasWorked && !(error instanceof GaveUp && error.action === 'fail');
}

/**
 * A queue that the bucket does not send to looks just like one that is kept up with. For a pass after a clean one.
 * Mends do not count: a bucket that tells of new and removed objects may well be silent on tags and ACLs.
 */
function doubtNotifications({ watch, scope }: Site, { counts }: PassResult): void {
  const isExpected = watch.passOwedSince !== undefined || scope.selection.criteria.olderThan !== undefined;
  if (!watch.awaitsFirstEvent || isExpected || counts.copied + counts.deleted === 0) return;
  watch.run.warn("a pass found changes, but no event has come yet. Check the bucket's notifications to the queue.");
}

function conclude(watch: Watch, { counts, overtaken, error }: PassResult, began: number): void {
  const { copied, mended = 0, deleted, failed, skipped, sourceEmpty } = counts;
  const isNews = watch.passes === 0 || changesIn(counts) > 0;
  watch.works();
  watch.brokenPass.clear('a pass could be finished again.');
  watch.failures.clearBefore(began);
  watch.passes++;
  watch.passOwedSince = undefined;
  watch.lastChanges = changesIn(counts) + overtaken.size;
  watch.run.counts.sourceEmpty = sourceEmpty;
  if (!error && failed === 0) watch.completeAsOf = began;
  watch.firstPass.resolve();
  if (isNews) {
    const figures = `${copied} copied, ${mended > 0 ? `${mended} mended, ` : ''}${deleted} deleted, ${skipped} skipped${failed > 0 ? `, ${failed} failed` : ''}`;
    watch.run.inform(`pass ${watch.passes}: ${figures}.`);
  }
  const first = watch.failures.oldest?.item;
  if (failed === 0 || !first) return;
  const withheld = error?.code === 'DeletesWithheld' ? ' Passes delete nothing until that is fixed or excluded.' : '';
  const subject = `${plural(watch.failures.count, 'object')} failed, such as "${first.key}" (${first.error?.code})`;
  watch.run.warn(`${subject}. The watch keeps trying.${withheld}`);
}

/** Waits for the interval at most, and less if events have tripped the guard: a pass then counts what is missing. */
async function rest(site: Site, milliseconds: number): Promise<void> {
  const { watch, context } = site;
  const wasTripped = watch.guard.trouble.error !== undefined;
  const until = performance.now() + Math.min(milliseconds, watch.interval);
  while (performance.now() < until && (wasTripped || !watch.guard.trouble.error)) {
    await context.run.control.sleep(Math.min(LONGEST_NAP_MS, until - performance.now()));
  }
  await context.run.control.gate();
}

/** What a run does at its end: uploads and debts that no object has asked for are no longer the job's. */
async function tidyJournal({ watch, state: { journal }, dests, turns }: Site): Promise<void> {
  journal.forgiveUnmet();
  for (const record of journal.unclaimed()) {
    const dest = dests[record.destination];
    const name = record.key.slice(dest?.end.key.length);
    if (!dest || watch.failures.has(name) || turns?.isBusy(name) || !journal.unclaimed().includes(record)) continue;
    await dest.transfer.discard(record);
  }
}

/** One of several destinations that has failed is passed over. This takes it back once it answers. */
export async function reviveDestinations({ watch, context, dests }: Site): Promise<never> {
  const { run, engine } = context;
  while (true) {
    await run.control.sleep(Math.min(FIRST_RETRY_MS, watch.interval));
    for (const dest of dests.filter(({ downFor }) => downFor)) {
      const lookup = engine.stat(dest.end, dest.keyFor(UNUSED_NAME)).catch(ignoring('AccessDenied'));
      if ((await lookup.catch(() => false)) === false) continue;
      dest.downFor = undefined;
      run.warn(`${dest.end.label} is tried again whenever it answers.`);
    }
  }
}
