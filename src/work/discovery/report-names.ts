import { realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { addressOf, type End } from '../jobs/context.js';
import { isDraftOf } from '../report/draft.js';

/** Tells the names of the run's own report and its draft in a folder, which must be neither copied nor deleted. */
export async function reportNamesIn(
  end: End | undefined,
  report: string | undefined,
): Promise<(name: string) => boolean> {
  const root = end && addressOf(end, end.key);
  if (report === undefined || !root?.startsWith('file://')) return () => false;
  const path = await realpath(report)
    .catch(async () => join(await realpath(dirname(report)), basename(report)))
    .catch(() => resolve(report));
  const address = `file://${path.replaceAll(sep, '/')}`;
  if (!address.startsWith(root)) return () => false;
  const own = address.slice(root.length);
  return (name) => name === own || isDraftOf(own, name);
}
