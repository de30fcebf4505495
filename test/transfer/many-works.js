// Run in a process of its own, so that what it counts is not the test's: LIBRARY BUCKET_URL FOLDER
import { getEventListeners } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';

const [library, bucket, folder] = process.argv.slice(2);
const { copy, list } = await import(pathToFileURL(library));
const { signal } = new AbortController();
const options = { signal, overwrite: 'always', state: join(folder, 'state'), maxDuration: '1h' };

/** At its first progress, a limited copy has a connection and a file open. */
function stoppedBy(method, name) {
  const work = copy(`${bucket}piped`, join(folder, name), { ...options, bwlimit: '100K' });
  return work.on('progress', ({ bytesDone }) => bytesDone > 0 && work[method]());
}

const statuses = {};
async function round(number) {
  const works = [
    copy(`${bucket}small`, join(folder, `small${number}`), options),
    copy(join(folder, 'file'), `${bucket}file${number}`, options),
    number % 2 ? copy(`${bucket}missing`, join(folder, 'missing'), options) : list(bucket, { signal }),
    stoppedBy(number % 2 ? 'abort' : 'suspend', `piped${number}`),
  ];
  for (const { status } of await Promise.all(works.map((work) => work.run().catch((error) => error.result))))
    statuses[status] = (statuses[status] ?? 0) + 1;
}

const held = () => ({
  files: readdirSync('/dev/fd').length,
  resources: process.getActiveResourcesInfo().filter((name) => /TCP|Timeout|Port|FileHandle/.test(name)),
  listeners: [process, process.stdout, process.stderr].map((emitter) =>
    emitter.eventNames().reduce((sum, name) => sum + emitter.listenerCount(name), 0),
  ),
  abortListeners: getEventListeners(signal, 'abort').length,
});

/** Closing takes a moment. */
async function settled(isSettled) {
  for (let tries = 0; tries < 200 && !isSettled(held()); tries++) await sleep(25);
  return held();
}

// The first two load modules, and have Node open what it then keeps.
await Promise.all([round(0), round(1)]);
const before = await settled(({ resources }) => resources.length === 0);
for (let number = 2; number < 50; number += 2) await Promise.all([round(number), round(number + 1)]);
const after = await settled(({ files, resources }) => files <= before.files && resources.length === 0);
process.stdout.write(JSON.stringify({ statuses, before, after }));
