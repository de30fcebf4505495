import { blame, usageError } from '../../common/errors.js';
import { lastSegment } from '../../common/keys.js';
import type { Entry } from '../../plan/merge.js';
import type { Location, StoredLocation } from '../../storage/location.js';
import type { Journal } from '../../transfer/resume/journal.js';
import { Relay } from '../../transfer/streams/relay.js';
import { requiredObject } from '../discovery/single.js';
import type { Settings } from '../options/settings.js';
import type { Run } from '../run.js';
import { addressOf, Context, type End } from './context.js';
import { keepApart } from './copying/apart.js';
import { copyFolder } from './copying/copy-folder.js';
import { CopyHandler } from './copying/copy-handler.js';
import { Destination, originOf } from './copying/destination.js';
import { recodingOf } from './copying/recoding.js';
import { assertStreamable, copyStream, inputOf, outputOf, streamWriter } from './copying/streams.js';
import { dispatch } from './dispatch.js';
import { type JobState, openState } from './state.js';
import { Watermark } from './watermark.js';

/** Copy, move and sync. */
export async function copyJob(run: Run, settings: Settings, from: Location, to: Location): Promise<void> {
  const context = new Context(run, settings);
  const { verb, recursive, filesFrom, also = [], overwrite, route } = settings;
  const [input, output, recoding] = [inputOf(from), outputOf(to), recodingOf(settings)];
  const asFolders = Boolean(verb === 'sync' || recursive || filesFrom);
  if (verb === 'move') run.counts.moved = 0;
  if (recoding && route === 'server') throw usageError('--route server cannot change the bytes', 'Leave it out.');
  if (also.some((location) => outputOf(location)))
    throw usageError('--also cannot be a stream', 'Name a path or an s3:// URL.');

  const source = input ? undefined : await context.open(from as StoredLocation, 'source', asFolders);
  const ends: End[] = [];
  for (const location of output ? [] : [to as StoredLocation, ...also])
    ends.push(await context.open(location, 'dest', asFolders));
  if (input || output) assertStreamable(context, ends, input !== undefined, output !== undefined);
  assertDistinct(ends);
  const repeatsWork = verb !== 'move' && (overwrite === 'always' || (recoding !== undefined && verb === 'copy'));
  const state = await openState(context, source ? [source, ...ends] : ends, repeatsWork);
  const origin = originOf(context, source, state.journal);
  const relay = new Relay(origin, recoding);
  const dests = ends.map((end, index) => new Destination(context, origin, source, end, index));
  run.onClose(() => discardUnclaimed(context, state.journal, dests));

  if (!source) return copyStream(context, input as AsyncIterable<Uint8Array>, relay, output ?? dests);
  if (!asFolders) {
    const entries = await singleEntry(context, source, state);
    for (const { name } of entries)
      for (const dest of dests) await keepApart(context, source, dest.end, dest.keyFor(name), state.selection);
    const handler = output
      ? streamWriter(context, source, relay, output)
      : new CopyHandler(context, source, dests, relay);
    await dispatch(context, [entries], handler, new Watermark({}));
    if (run.counts.failed > 0 && output && output !== process.stdout) output.destroy();
    return;
  }
  for (const dest of dests)
    dest.sourceInside = await keepApart(context, source, dest.end, dest.end.key, state.selection);
  const lists = settings.delete || verb === 'move' || dests.some(({ policy }) => policy.looksFirst);
  const scope = { source, dests: lists ? ends : [], selection: state.selection, withExtras: settings.delete };
  await copyFolder(context, scope, new CopyHandler(context, source, dests, relay), state);
}

/** No entry if the object is not selected. One that cannot be had comes as an entry with its error. */
async function singleEntry({ engine }: Context, source: End, { selection }: JobState): Promise<Entry[]> {
  const name = lastSegment(source.key);
  const object = await requiredObject(engine, source).catch((thrown) => {
    const error = blame(thrown);
    if (error.action === 'stop') throw error;
    return { key: source.key, size: 0, modified: 0, version: '', error };
  });
  return selection.selects(name, object) ? [{ name, source: object, existing: [] }] : [];
}

function assertDistinct(ends: readonly End[]): void {
  const addresses = ends.flatMap((end) => addressOf(end, end.key) ?? []);
  if (new Set(addresses).size < addresses.length)
    throw usageError('a destination is named twice', 'Leave one out.', 'dest');
}

/** Uploads of an earlier run that this one did not need, once it is certain that no later run will. */
async function discardUnclaimed(
  { run, settings }: Context,
  journal: Journal,
  dests: readonly Destination[],
): Promise<void> {
  if (settings.dryRun || !(run.isThrough || run.ending === 'aborted')) return;
  await Promise.all(journal.unclaimed().map((record) => dests[record.destination]?.transfer.discard(record)));
}
