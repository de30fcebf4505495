import { type Deferred, deferred } from '../../common/deferred.js';
import { blame } from '../../common/errors.js';
import { InFlight } from '../../common/in-flight.js';
import type { Entry } from '../../plan/merge.js';
import type { Item } from '../events.js';
import { Flight } from '../tally.js';
import type { Context } from './context.js';
import type { Watermark } from './watermark.js';

/** How far discovery runs ahead of the transfers. The totals of a larger job keep growing. */
const LOOKAHEAD = 20_000;

export interface Handler {
  /** Deals with an entry that needs no request, and says so. Most entries of a sync end here. */
  settle(entry: Entry): boolean;
  costOf(entry: Entry): number;
  /** Returns whether all went well. What it throws is reported as the entry's failure. */
  handle(entry: Entry, flight: Flight): Promise<boolean>;
}

/** Handles entries as lanes come free, while more are being found. An error in finding them is thrown once those found are done. */
export async function dispatch(
  context: Context,
  pages: AsyncIterable<Entry[]> | Entry[][],
  handler: Handler,
  watermark: Watermark,
): Promise<void> {
  const { run, engine } = context;
  const inFlight = new InFlight();
  let wasCutShort = false;

  async function fly(entry: Entry, cost: number): Promise<void> {
    const mark = watermark.open();
    const flight = new Flight(run.tally, entry.name, entry.source?.size ?? 0);
    let succeeded = false;
    try {
      if (entry.source?.error) throw blame(entry.source.error, 'source');
      succeeded = await handler.handle(entry, flight);
    } catch (error) {
      run.fail(subjectOf(entry), error);
    }
    const isStopped = !succeeded && run.control.stopped !== undefined;
    wasCutShort ||= isStopped;
    flight.land(!isStopped);
    watermark.close(mark, succeeded);
    engine.lanes.give(cost);
  }

  try {
    for await (const page of ahead(context, pages)) {
      for (const entry of page) {
        for (let wait = run.ready(); wait; wait = run.ready()) await wait;
        if (!entry.source?.error && handler.settle(entry)) {
          if (entry.source) run.tally.pass(1, entry.source.size);
        } else {
          const cost = handler.costOf(entry);
          await engine.lanes.take(cost);
          inFlight.add(fly(entry, cost));
        }
        watermark.head.after = entry.position ?? entry.name;
      }
    }
  } finally {
    await inFlight.allLanded();
  }
  if (wasCutShort) throw run.control.stopped;
}

/** What an entry's items are about. */
export function subjectOf({ name: key, source }: Entry): Pick<Item, 'key' | 'versionId'> {
  return source?.versionId ? { key, versionId: source.versionId } : { key };
}

/** Reads pages ahead of their consumer, and counts them into the totals. */
async function* ahead({ run }: Context, pages: AsyncIterable<Entry[]> | Entry[][]): AsyncGenerator<Entry[]> {
  const queue: Entry[][] = [];
  let queued = 0;
  let end: { error?: unknown } | undefined;
  let change: Deferred<void> = deferred();
  const announce = (): void => {
    change.resolve();
    change = deferred();
  };

  async function find(): Promise<void> {
    for await (const page of pages) {
      for (const { source } of page) {
        run.tally.objectsTotal += source ? 1 : 0;
        run.tally.bytesTotal += source?.size ?? 0;
      }
      if (page.length > 0) queue.push(page);
      queued += page.length;
      announce();
      while (queued >= LOOKAHEAD && !end) await change.promise;
      if (end) return;
    }
    run.discovered();
  }

  const finding = find().then(
    () => {
      end ??= {};
    },
    (error) => {
      end ??= { error };
    },
  );
  void finding.then(announce);
  try {
    while (queue.length > 0 || !end) {
      const page = queue.shift();
      if (!page) await change.promise;
      else yield page;
      queued -= page?.length ?? 0;
      if (page) announce();
    }
    if ('error' in end) throw end.error;
  } finally {
    end ??= {};
    announce();
    await finding;
  }
}
