import type { ObjectInfo } from '../../storage/storage.js';
import { forecast } from '../../transfer/forecast.js';
import type { Context, End } from '../jobs/context.js';
import type { Destination } from '../jobs/copying/destination.js';
import { Estimate } from './estimate.js';
import { DEFAULT_PRICES } from './prices.js';

const ARCHIVE_CLASSES = ['GLACIER', 'DEEP_ARCHIVE'];

export type Planner = (object: ObjectInfo, dest: Destination) => void;

/** Gives a dry run's summary its plan. The result is to be told of each write that is left out. */
export async function openPlanner(context: Context, source: End, dests: readonly Destination[]): Promise<Planner> {
  const { run, settings } = context;
  const { prices, verb, route = 'auto', storageClass, gzip, gunzip, transform, filesFrom } = settings;
  const estimate = new Estimate(prices ? await (await import('./price-file.js')).readPrices(prices) : DEFAULT_PRICES);
  const relays = Boolean(gzip || gunzip || transform) || (dests.length > 1 && route !== 'server');
  const readsBucket = source.bucket !== undefined;
  let last: ObjectInfo | undefined;
  let archived = 0;

  run.onClose(() => {
    if (!run.isThrough) return;
    const { counts, tally } = run;
    const isListed = source.isFolder && !filesFrom;
    if (readsBucket && isListed) estimate.listing(tally.objectsTotal);
    if (readsBucket) estimate.singleDeletes(counts.moved ?? 0);
    for (const { end, policy } of dests) {
      if (end.bucket && isListed && policy.looksFirst) estimate.listing(counts.skipped / dests.length + counts.deleted);
      if (end.bucket) estimate.batchDeletes(counts.deleted);
    }
    counts.plan = estimate.plan();
    if (archived > 0)
      run.warn(
        `${archived} objects are in GLACIER or DEEP_ARCHIVE. Unless they are restored, they need --restore DAYS first.`,
      );
  });

  return (object, { end, transfer }) => {
    const expected = forecast(transfer.link, source, object, {
      route: relays ? 'stream' : route,
      moves: verb === 'move',
    });
    // Several destinations share one read.
    const isRead = object !== last || !relays;
    if (object !== last && ARCHIVE_CLASSES.includes(object.storageClass ?? '')) archived++;
    last = object;
    estimate.write({ ...expected, object, readsBucket, writesBucket: end.bucket !== undefined, storageClass }, isRead);
  };
}
