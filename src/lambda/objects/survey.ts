import { CrossbucketError } from '../../common/errors.js';
import { Selection } from '../../plan/selection.js';
import type { ObjectInfo } from '../../storage/storage.js';
import { JOB_FILE_PREFIX } from '../../transfer/resume/state-file.js';
import { holdsAnything } from '../../work/discovery/single.js';
import { addressOf, Context, type End } from '../../work/jobs/context.js';
import type { Settings } from '../../work/options/settings.js';
import type { Run } from '../../work/run.js';
import type { FolderJob } from './places.js';

export interface Inquiry {
  name: string;
  versionId?: string;
  /** Writing to the source would call the function again. */
  isWatched?: boolean;
}

export type Sighting = ObjectInfo | 'missing' | 'unselected';

/** Looks an object up at the source. */
export async function survey(
  run: Run,
  settings: Settings,
  job: FolderJob,
  { name, versionId, isWatched }: Inquiry,
): Promise<Sighting> {
  const selection = new Selection(settings.criteria);
  if (!selection.selectsName(name)) return 'unselected';
  const context = new Context(run, settings);
  const source = await context.open(job.source, 'source', true);
  if (isWatched) await assertNoLoop(context, job, source, name, selection);
  const object = await context.engine.stat(source, source.key + name, versionId);
  // A lookup cannot tell a missing key from a missing bucket, and only the first is harmless.
  if (!object) await holdsAnything(context.engine, source, source.key + name);
  return object ?? 'missing';
}

async function assertNoLoop(
  context: Context,
  job: FolderJob,
  source: End,
  name: string,
  selection: Selection,
): Promise<void> {
  const { also = [], state } = context.settings;
  const dests = await Promise.all([job.destination, ...also].map((each) => context.open(each, 'dest', true)));
  const written: [End, string][] = dests.map((dest) => [dest, name]);
  if (state) written.push([await context.openBeside(state, [...dests, source], true), JOB_FILE_PREFIX]);
  const watched = addressOf(source, source.key) as string;
  for (const [end, inner] of written) {
    const address = addressOf(end, end.key + inner);
    if (!address?.startsWith(watched) || !selection.selectsName(address.slice(watched.length))) continue;
    throw new CrossbucketError('SelfTrigger', `writing to ${end.label} would trigger this function again`, {
      action: 'stop',
      side: 'dest',
      cure: `Name a place outside ${source.label}, set the source to the prefix that is watched, or exclude what is written.`,
    });
  }
}
