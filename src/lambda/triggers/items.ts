import { usageError } from '../../common/errors.js';
import type { Checkpoint } from '../../transfer/resume/checkpoint.js';
import type { Invocation } from '../invocation.js';
import { jobOf, withOrderedFilters } from '../job.js';
import { at, type Fields, isFields, textAt } from '../json.js';
import { assertKnown, assertRoomIn, fitted, roomIn, VERSION } from '../next/format.js';
import { headwayAfter, headwayIn, isStuck, narrowed, stuckFailure } from '../next/headway.js';
import { ObjectCopier } from '../objects/copier.js';
import { HandlerError, totalOf } from '../results.js';
import type { JobEvent, JobResult } from '../types.js';

interface Item {
  Bucket?: string;
  Key: string;
  VersionId?: string;
  checkpoint?: Checkpoint;
}

export function isItems(event: Fields): boolean {
  return Array.isArray(event.Items) || 'Key' in event;
}

/** What a Distributed Map hands its children: one listed object, or a batch of them. `next` is the batch that is left. */
export async function handleItems(invocation: Invocation, event: Fields): Promise<JobResult> {
  const { given, items } = read(event);
  const job = jobOf(given, invocation.defaults);
  const base = { version: VERSION, BatchInput: { ...given, options: withOrderedFilters(given.options) } };
  const bare = (item: Item): Item => ({ ...item, checkpoint: undefined });
  assertRoomIn({ ...base, Items: items.map(bare) }, "Lower the ItemBatcher's MaxInputBytesPerBatch.");

  const before = headwayIn(event);
  const copier = new ObjectCopier(invocation, { ...job, options: narrowed(job.options, before) }, true);
  const ends = await Promise.all(
    items.map(async (item) => {
      const { Bucket: bucket, Key: key, VersionId: versionId, checkpoint } = item;
      return { item, outcome: await copier.copy({ bucket, key, versionId, checkpoint }) };
    }),
  );
  const suspended = ends.filter(({ outcome }) => outcome.summary.status === 'suspended');
  const failed = ends.filter(({ outcome }) => outcome.summary.status === 'failed');
  const summaries = [...new Set(ends.map(({ outcome }) => outcome.summary))];
  const total = (status: JobResult['status']): JobResult => totalOf(summaries, status, invocation.seconds);
  const failure = failed[0]?.outcome.failure;
  if (suspended.length === 0 && failure) throw new HandlerError(failure, total('failed'));
  if (suspended.length === 0) return total('done');

  // Those that failed go last, so that the last call meets them again, and throws.
  const left = [...suspended, ...failed];
  const headway = headwayAfter(
    before,
    left.length < items.length,
    suspended.map(({ outcome }) => outcome),
  );
  if (isStuck(headway)) throw new HandlerError(failure ?? stuckFailure(), total('failed'));
  const next = { ...base, headway, Items: left.map(({ item }) => bare(item)) };
  const warn = (text: string): void => invocation.log({ event: 'message', level: 'warning', text });
  for (const [index, { item, outcome }] of left.entries()) {
    const checkpoint = outcome.summary.checkpoint ?? item.checkpoint;
    if (hasUploads(checkpoint)) next.Items[index] = { ...item, checkpoint: fitted(checkpoint, roomIn(next), warn) };
  }
  return { ...total('suspended'), next: JSON.parse(JSON.stringify(next)) as JobEvent };
}

function read(event: Fields): { given: Fields; items: Item[] } {
  if (!Array.isArray(event.Items)) {
    const { command, source, destination, options } = event;
    return { given: { command, source, destination, options }, items: [itemOf(event)] };
  }
  assertKnown(event, ['Items', 'BatchInput', 'headway']);
  const given = event.BatchInput ?? {};
  if (!isFields(given)) throw usageError('BatchInput must be an object');
  assertKnown(given, ['command', 'source', 'destination', 'options']);
  return { given, items: event.Items.map(itemOf) };
}

function itemOf(value: unknown): Item {
  const Key = textAt(value, 'Key');
  if (!Key) throw usageError('an item has no Key', 'Shards go to the function one by one, without an ItemBatcher.');
  const checkpoint = at(value, 'checkpoint') as Checkpoint | undefined;
  return { Bucket: textAt(value, 'Bucket'), Key, VersionId: textAt(value, 'VersionId'), checkpoint };
}

function hasUploads(checkpoint: Checkpoint | undefined): checkpoint is Checkpoint {
  return Boolean((at(checkpoint, 'uploads') as unknown[] | undefined)?.length);
}
