import type { Writable } from 'node:stream';
import { blame } from '../../../common/errors.js';
import { lastSegment } from '../../../common/keys.js';
import type { Entry } from '../../../plan/merge.js';
import type { Selection } from '../../../plan/selection.js';
import type { ObjectInfo } from '../../../storage/storage.js';
import type { Relay } from '../../../transfer/streams/relay.js';
import { watchArchived } from '../../archive/archived.js';
import type { Scope } from '../../discovery/discovery.js';
import { placeholderFor, requiredObject } from '../../discovery/single.js';
import type { Settings } from '../../options/settings.js';
import { requiredVersion } from '../../versions/history-listing.js';
import { watchUncompared } from '../attributes/inspector.js';
import type { Context, End } from '../context.js';
import { dispatch } from '../dispatch.js';
import { sampleOf } from '../preserving/sample.js';
import type { JobState } from '../state.js';
import { watchUnproven } from '../unproven.js';
import { keepApart } from './apart.js';
import { copyFolder } from './copy-folder.js';
import { CopyHandler } from './copy-handler.js';
import type { Destination } from './destination.js';
import { noteSkippedProperties } from './skipped-properties.js';
import { streamWriter } from './streams.js';
import type { Vouching } from './vouch.js';

/** A job between folders, with all that outlasts one pass over them. */
export interface Folders {
  scope: Scope;
  dests: readonly Destination[];
  state: JobState;
  /** A handler that reports to this context's run. */
  handlerFor(context: Context, vouching?: Vouching): CopyHandler;
}

export type FolderCopier = (context: Context, folders: Folders) => Promise<void>;

const inOnePass: FolderCopier = (context, { scope, handlerFor, state }) =>
  copyFolder(context, scope, handlerFor(context), state);

/** Copies from a source that is no stream: a history, a folder, or one object. */
export async function copyStored(
  context: Context,
  source: End,
  to: Destination[] | Writable,
  relay: Relay,
  state: JobState,
  copyFolders: FolderCopier = inOnePass,
): Promise<void> {
  const { settings } = context;
  const { selection } = state;
  const dests = Array.isArray(to) ? to : [];
  const isFolderJob = takesFolders(settings);
  const name = isFolderJob ? '' : lastSegment(source.key);
  const isOneHistory = settings.versions && !source.isFolder;
  const single = isFolderJob || isOneHistory ? [] : await singleEntry(context, source, selection);
  for (const dest of dests) {
    dest.overlaps(await keepApart(context, source, dest.end, dest.keyFor(name), selection, dest.changes));
    await dest.preserver?.fitness.assertJob(async () =>
      isFolderJob
        ? sampleOf(context, source, selection, (each) => dest.keyFor(each))
        : { objects: new Map(single.map((entry) => [dest.keyFor(name), entry.source as ObjectInfo])), isAll: true },
    );
  }
  watchArchived(context, source);
  if (context.settings.attributes) watchUncompared(context);
  watchUnproven(
    context,
    (objects) => `for ${objects} only size and time could be compared. --checksum compares the content.`,
  );
  if (isFolderJob) noteSkippedProperties(context, source, dests);
  const onPlanned = settings.dryRun
    ? await (await import('../../estimate/planner.js')).openPlanner(context, source, dests)
    : undefined;
  const handlerFor = (own: Context, vouching?: Vouching): CopyHandler =>
    Object.assign(new CopyHandler(own, source, dests, relay, vouching), { onPlanned });

  if (settings.versions) {
    const { copyVersions } = await import('../../versions/copy-versions.js');
    await copyVersions(context, source, dests[0] as Destination, state, onPlanned);
  } else if (isFolderJob) {
    const listsDests = settings.delete || settings.verb === 'move' || dests.some(({ policy }) => policy.looksFirst);
    const listed = listsDests ? dests.map(({ end }) => end) : [];
    const scope = { source, dests: listed, selection, withExtras: settings.delete };
    await copyFolders(context, { scope, dests, state, handlerFor });
  } else {
    const writer = Array.isArray(to) ? handlerFor(context) : streamWriter(context, source, relay, to);
    await dispatch(context, [single], writer);
  }
}

export function takesFolders({ verb, recursive, filesFrom }: Settings): boolean {
  return Boolean(verb === 'sync' || recursive || filesFrom);
}

/** No entry if the object is not selected. One that cannot be had comes as an entry with its error. */
async function singleEntry({ engine, settings }: Context, source: End, selection: Selection): Promise<Entry[]> {
  const { versionId } = settings;
  const name = lastSegment(source.key);
  const finding =
    versionId && !source.isFolder ? requiredVersion(engine, source, versionId) : requiredObject(engine, source);
  const object = await finding.catch((thrown) => {
    const error = blame(thrown);
    if (error.action === 'stop') throw error;
    return { ...placeholderFor(source.key), error };
  });
  return selection.selects(name, object) ? [{ name, source: object, existing: [] }] : [];
}
