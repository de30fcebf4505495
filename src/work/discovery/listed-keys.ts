import { createReadStream } from 'node:fs';
import { blame, CrossbucketError, codeOf, messageOf, missingError, usageError } from '../../common/errors.js';
import { type ListedKey, readKeyList } from '../../plan/key-list/index.js';
import type { Entry } from '../../plan/merge.js';
import type { Selection } from '../../plan/selection.js';
import { isUrl } from '../../storage/location.js';
import type { ObjectInfo } from '../../storage/storage.js';
import { Source } from '../../transfer/bytes/source.js';
import { Stopped } from '../../transfer/engine/control.js';
import { spread } from '../../transfer/engine/spread.js';
import type { Context, End } from '../jobs/context.js';

const LOOKUPS_AT_ONCE = 500;
/** A name that comes twice within this many is taken once, so that no two transfers race for a key. */
const NAMES_REMEMBERED = 100_000;

/** The entries that `--files-from` names, each looked up at the source. `skip` entries of the list are done. */
export async function* listedEntries(
  context: Context,
  source: End,
  selection: Selection,
  skip: number,
): AsyncGenerator<Entry[]> {
  const { engine, run } = context;
  const seen = new Map<string, string | undefined>();
  let position = 0;

  function entryOf({ key, bucket, versionId }: ListedKey): Entry[] {
    position++;
    const isForeign = bucket !== undefined && source.bucket !== undefined && bucket !== source.bucket;
    const isOutside = bucket !== undefined && !key.startsWith(source.key);
    if (isOutside) run.warn(`the list has keys that are not under ${source.label}; they are left out.`);
    const typed = source.storage.traits?.hasFolders ? key.replace(/^(\.\/)+/, '') : key;
    const name = bucket === undefined ? typed : key.slice(source.key.length);
    const isRepeat = seen.has(name);
    if (isOutside || position <= skip || !selection.selectsName(name) || (isRepeat && seen.get(name) === versionId))
      return [];
    if (seen.size >= NAMES_REMEMBERED) seen.clear();
    if (!isForeign) seen.set(name, versionId);
    const error = isForeign ? foreignError(bucket) : isRepeat ? twoVersionsError() : undefined;
    return [{ name, position, existing: [], source: { ...unknown(source.key + name), versionId, error } }];
  }

  async function lookUp(entry: Entry): Promise<void> {
    const { key, versionId, error } = entry.source as ObjectInfo;
    try {
      entry.source = error ? entry.source : await engine.stat(source, key, versionId);
      if (!entry.source) throw notFoundError(entry.name);
    } catch (thrown) {
      if (blame(thrown).action === 'stop') throw thrown;
      entry.source = { ...unknown(key), versionId, error: blame(thrown) };
    }
  }

  for await (const page of await keyList(context, source)) {
    for (let start = 0; start < page.length; start += LOOKUPS_AT_ONCE) {
      const entries = page.slice(start, start + LOOKUPS_AT_ONCE).flatMap(entryOf);
      await spread(engine, entries, 0, lookUp);
      yield entries;
    }
  }
  if (position === 0) run.warn(`${context.settings.filesFrom} names no keys.`);
}

async function keyList(context: Context, source: End): Promise<AsyncIterable<ListedKey[]>> {
  const name = context.settings.filesFrom ?? '';
  const home = isUrl(name) ? await context.openBeside(name, [source], false) : undefined;
  const buckets = new Map<string, End>();

  async function* objectBytes(end: End, key: string): AsyncGenerator<Uint8Array> {
    const object = await context.engine.stat(end, key);
    if (!object) throw missingError();
    yield* new Source(context.engine, end, object).inOrder();
  }

  async function* dataFile(bucket: string, key: string): AsyncGenerator<Uint8Array> {
    const end = buckets.get(bucket) ?? (await context.openBeside(`s3://${bucket}`, home ? [home] : [source], true));
    buckets.set(bucket, end);
    yield* explained(`s3://${bucket}/${key}`, objectBytes(end, key));
  }

  const bytes = home ? objectBytes(home, home.key) : name === '-' ? process.stdin : createReadStream(name);
  // Reading may wait for ever on a pipe.
  if (!home) context.run.control.onStop((reason) => (bytes as NodeJS.ReadStream).on('error', () => {}).destroy(reason));
  const toDelete = context.settings.verb === 'remove';
  return readKeyList({
    name,
    bytes: explained(name, bytes),
    openDataFile: dataFile,
    sourceBucket: source.bucket,
    toDelete,
  });
}

async function* explained(name: string, bytes: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  try {
    yield* bytes;
  } catch (error) {
    if (error instanceof Stopped) throw error;
    const reason = codeOf(error) === 'ENOENT' ? 'no such file' : messageOf(error);
    throw usageError(`--files-from: cannot read ${name} (${reason})`, blame(error).cure ?? 'Check the path.');
  }
}

function unknown(key: string): ObjectInfo {
  return { key, size: 0, modified: 0, version: '' };
}

/** Keys are taken as they are written, and some differences cannot be seen. */
function notFoundError(name: string): CrossbucketError {
  const cure =
    name !== name.trim()
      ? 'In the list it has spaces around it, which count as part of the key.'
      : name !== name.normalize()
        ? 'In the list its accents are decomposed (NFD), which makes it another key.'
        : missingError().cure;
  return new CrossbucketError('NoSuchKey', 'no such object', { side: 'source', cure });
}

function foreignError(bucket: string): CrossbucketError {
  return new CrossbucketError('WrongBucket', `the list places it in the bucket ${bucket}`, {
    side: 'source',
    cure: 'Name that bucket as the source, or split the list.',
  });
}

function twoVersionsError(): CrossbucketError {
  return new CrossbucketError('InvalidKey', 'the list names a second version of this key', {
    side: 'source',
    cure: 'List one version per key.',
  });
}
