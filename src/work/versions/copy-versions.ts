import { blame, missingError, usageError } from '../../common/errors.js';
import { lastSegment } from '../../common/keys.js';
import { type Cursor, type Entry, type Listed, merge } from '../../plan/merge.js';
import type { Context, End } from '../jobs/context.js';
import type { Destination } from '../jobs/copying/destination.js';
import { dispatch } from '../jobs/dispatch.js';
import type { JobState } from '../jobs/state.js';
import { Watermark } from '../jobs/watermark.js';
import { historyOf, listHistories, rangeOf } from './history-listing.js';
import { Replayer, type Stack } from './replayer.js';

/** Replays the history of one key, or of all under a folder. The destination's own history tells what is done. */
export async function copyVersions(
  context: Context,
  source: End,
  dest: Destination,
  state: JobState,
  onPlanned: Replayer['onPlanned'],
): Promise<void> {
  const { engine } = context;
  const { end } = dest;
  const { selection, start } = state;
  historyOf(source);
  const history = historyOf(end);
  // Without versioning, each version would overwrite the last, and each marker delete for good.
  if (!(await engine.retrier.run(end, (attempt) => history.isKept(attempt)))) {
    throw usageError(
      `${end.label} does not keep versions`,
      'Turn on versioning for that bucket, or leave out --versions.',
      'dest',
    );
  }
  const single = source.isFolder ? undefined : lastSegment(source.key);

  async function* stacks(from: End, key: string): AsyncGenerator<Listed[]> {
    const range = single === undefined ? rangeOf(key, selection.criteria, start.after) : { prefix: key, stopAt: key };
    for await (const page of listHistories(engine, from, range)) {
      yield page.map((each) => {
        const size = each.versions.reduce((sum, version) => sum + version.size, 0);
        const object: Stack = { ...each, size, modified: 0, version: '' };
        return { name: single ?? each.key.slice(key.length), object };
      });
    }
  }

  async function* entries(): AsyncGenerator<Entry[]> {
    let isEmpty = true;
    for await (const page of stacks(source, source.key)) {
      isEmpty &&= page.length === 0;
      const selected = page.filter(({ name }) => selection.selectsName(name) && dest.keyFor(name) !== '');
      yield selected.map(({ name, object }) => ({ name, source: object, existing: [] }));
    }
    if (isEmpty && single !== undefined) throw blame(missingError(), 'source');
  }

  const theirs = stacks(end, single === undefined ? end.key : dest.keyFor(single));
  const cursor: Cursor = { isReliable: true, seek() {}, nextPage: async () => (await theirs.next()).value };
  const replayer = Object.assign(new Replayer(context, source, dest), { onPlanned });
  const watermark = new Watermark(start);
  state.position = () => watermark.position();
  try {
    await dispatch(context, merge(entries(), cursor, 0, false), replayer, watermark);
  } finally {
    await theirs.return(undefined);
  }
}
