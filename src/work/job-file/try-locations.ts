import type { Side } from '../../common/errors.js';
import { isUrl } from '../../storage/location.js';
import { Context, type End } from '../jobs/context.js';
import { readSettings } from '../options/settings.js';
import { Run } from '../run.js';
import type { Document } from './document.js';
import type { FileJob } from './index.js';

/** Opens a job's locations as it will, which sends no request, to find an unknown profile or a bad endpoint early. */
export async function tryLocations(document: Document, { verb, locations, options }: FileJob): Promise<void> {
  const run = new Run(() => {});
  const settings = readSettings(verb, options);
  const context = new Context(run, settings);
  const ends: End[] = [];
  let line = 0;
  try {
    for (const [index, location] of locations.entries()) {
      line = location.line;
      const side = index === 0 ? 'source' : 'dest';
      const flags: Side[] = locations.length > 1 ? [side] : ['dest', 'source'];
      // The source may be one file, which is refused as a folder.
      ends.unshift(await context.open(location.text, side, side === 'dest', flags));
    }
    for (const location of settings.also ?? []) await context.open(location, 'dest', true);
    for (const location of [settings.state, settings.filesFrom]) {
      if (typeof location === 'string' && isUrl(location)) await context.openBeside(location, ends, true);
    }
  } catch (error) {
    throw document.place({ line }, error);
  } finally {
    await run.close();
  }
}
