import type { Writable } from 'node:stream';
import { blame, usageError } from '../../common/errors.js';
import { lastSegment } from '../../common/keys.js';
import type { Entry } from '../../plan/merge.js';
import type { Selection } from '../../plan/selection.js';
import type { Location, StoredLocation } from '../../storage/location.js';
import type { Journal } from '../../transfer/resume/journal.js';
import { Relay } from '../../transfer/streams/relay.js';
import { watchArchived } from '../archive/archived.js';
import { requiredObject } from '../discovery/single.js';
import type { Settings } from '../options/settings.js';
import type { Run } from '../run.js';
import { requiredVersion } from '../versions/history-listing.js';
import { addressOf, Context, type End } from './context.js';
import { keepApart } from './copying/apart.js';
import { copyFolder } from './copying/copy-folder.js';
import { CopyHandler } from './copying/copy-handler.js';
import { Destination, originOf } from './copying/destination.js';
import { recodingOf } from './copying/recoding.js';
import {
  assertStreamable,
  copyStream,
  destroyUnlessEnded,
  inputOf,
  outputOf,
  streamWriter,
} from './copying/streams.js';
import { dispatch } from './dispatch.js';
import { type JobState, openState } from './state.js';
import { Watermark } from './watermark.js';

/** Copy, move and sync. */
export async function copyJob(run: Run, settings: Settings, from: Location, to: Location): Promise<void> {
  const context = new Context(run, settings);
  const { verb, also = [], overwrite } = settings;
  const [input, output, recoding] = [inputOf(from), outputOf(to), recodingOf(settings)];
  if (output) destroyUnlessEnded(context, output);
  const asFolders = takesFolders(settings);
  if (verb === 'move') run.counts.moved = 0;
  assertFeasible(settings, { input: Boolean(input), output: Boolean(output), recoding: Boolean(recoding) });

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

  if (source) await copyStored(context, source, output ?? dests, relay, state);
  else await copyStream(context, input as AsyncIterable<Uint8Array>, relay, output ?? dests);
}

async function copyStored(
  context: Context,
  source: End,
  to: Destination[] | Writable,
  relay: Relay,
  state: JobState,
): Promise<void> {
  const { settings } = context;
  const { selection } = state;
  const dests = Array.isArray(to) ? to : [];
  const isFolderJob = takesFolders(settings);
  const name = isFolderJob ? '' : lastSegment(source.key);
  const single =
    isFolderJob || (settings.versions && !source.isFolder) ? [] : await singleEntry(context, source, selection);
  for (const dest of dests)
    dest.sourceInside = await keepApart(context, source, dest.end, dest.keyFor(name), selection);
  watchArchived(context, source);
  const onPlanned = settings.dryRun
    ? await (await import('../estimate/planner.js')).openPlanner(context, source, dests)
    : undefined;
  const handler = Object.assign(new CopyHandler(context, source, dests, relay), { onPlanned });

  if (settings.versions) {
    await (await import('../versions/copy-versions.js')).copyVersions(
      context,
      source,
      dests[0] as Destination,
      state,
      onPlanned,
    );
  } else if (isFolderJob) {
    const lists = settings.delete || settings.verb === 'move' || dests.some(({ policy }) => policy.looksFirst);
    await copyFolder(
      context,
      { source, dests: lists ? dests.map(({ end }) => end) : [], selection, withExtras: settings.delete },
      handler,
      state,
    );
  } else {
    await dispatch(
      context,
      [single],
      Array.isArray(to) ? handler : streamWriter(context, source, relay, to),
      new Watermark({}),
    );
  }
}

function takesFolders({ verb, recursive, filesFrom }: Settings): boolean {
  return Boolean(verb === 'sync' || recursive || filesFrom);
}

function assertFeasible(
  { route, also = [], versions, versionId }: Settings,
  has: { input: boolean; output: boolean; recoding: boolean },
): void {
  if (has.recoding && route === 'server') throw usageError('--route server cannot change the bytes', 'Leave it out.');
  if (also.some(outputOf)) throw usageError('--also cannot be a stream', 'Name a path or an s3:// URL.');
  if ((has.input && (versions || versionId)) || (has.output && versions))
    throw usageError('a stream has no versions', 'Name a bucket.');
}

/** No entry if the object is not selected. One that cannot be had comes as an entry with its error. */
async function singleEntry(
  { engine, settings: { versionId } }: Context,
  source: End,
  selection: Selection,
): Promise<Entry[]> {
  const name = lastSegment(source.key);
  const finding =
    versionId && !source.isFolder ? requiredVersion(engine, source, versionId) : requiredObject(engine, source);
  const object = await finding.catch((thrown) => {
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

/** Uploads that this run did not need or, after an abort, did not finish, as no later run will need them. */
async function discardUnclaimed(
  { run, settings }: Context,
  journal: Journal,
  dests: readonly Destination[],
): Promise<void> {
  if (settings.dryRun || !(run.isThrough || run.ending === 'aborted')) return;
  const records = run.ending === 'aborted' ? journal.resumable() : journal.unclaimed();
  await Promise.all(records.map((record) => dests[record.destination]?.transfer.discard(record)));
}
