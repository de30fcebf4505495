import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { blame, codeOf, messageOf, missingError, usageError } from '../../common/errors.js';
import { type ListedKey, readKeyList } from '../../plan/key-list/index.js';
import { isUrl } from '../../storage/location.js';
import { Source } from '../../transfer/bytes/source.js';
import { Stopped } from '../../transfer/engine/control.js';
import type { Context, End } from '../jobs/context.js';

/** Reads the list that `--files-from` names, from S3, a file or stdin. */
export async function openKeyList(context: Context, source: End): Promise<AsyncIterable<ListedKey[]>> {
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

  const bytes = home ? objectBytes(home, home.key) : localBytes(context, name);
  const toDelete = context.settings.verb === 'remove';
  return readKeyList({
    name,
    bytes: explained(name, bytes),
    openDataFile: dataFile,
    sourceBucket: source.bucket,
    toDelete,
  });
}

function localBytes({ run }: Context, name: string): Readable {
  const stream: Readable = name === '-' ? process.stdin : createReadStream(name);
  // Reading may wait for ever on a pipe.
  run.control.onStop((reason) => stream.on('error', () => {}).destroy(reason));
  return stream;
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
