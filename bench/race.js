import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CONTENDERS } from './contenders.js';
import { environmentFor } from './environment.js';
import { countWrongFiles, writeFiles } from './files.js';
import { inTurns, measure } from './measure.js';
import { fullBucket } from './model/buckets.js';
import { startModel } from './model/start.js';

const fullBucketName = (account, { checksum, count, size }) =>
  [account, checksum, `${count}x${size}`].filter(Boolean).join('-');
const remove = (folder) => rmSync(folder, { recursive: true, force: true });

/** Runs the contenders on one workload, checks what each did, and gives a result for each. */
export async function race(workload, settings) {
  const scratch = join(settings.scratch, 'race');
  const model = await startModel(workload.link, settings);
  try {
    const job = { ...workload, places: placesOf(workload, scratch), endpoint: model.endpoint, flags: settings.flags };
    const entrants = settings.contenders
      .map((contender) => ({ contender, command: CONTENDERS[contender](job, settings.programs) }))
      .filter(({ command }) => command);
    if (entrants.length === 0) return [];
    if (job.places[0].folder) await writeFiles(job.places[0].folder, job);
    for (const { bucket } of job.places) if (bucket) await model.ask('warm', bucket);
    return await inTurns(entrants, settings.runs, async ({ command }) => {
      const home = join(scratch, 'home');
      remove(home);
      await clearDestination(job, model);
      await model.ask('takeTraffic');
      const run = await measure(command, {
        env: environmentFor(model, home),
        scratch,
        capSeconds: settings.capSeconds,
      });
      const result = { ...run, ...(await model.ask('takeTraffic')) };
      return { ...result, fault: run.fault ?? (await faultOf(result, job, model)) };
    });
  } finally {
    await model.stop();
    remove(scratch);
  }
}

function placesOf(workload, scratch) {
  const { from, to, verb } = workload;
  const place = (account, role, isFull) => {
    if (account === 'disk') return { folder: join(scratch, role) };
    return { account, bucket: isFull ? fullBucketName(account, workload) : `${account}-${role}` };
  };
  return [place(from, 'source', true), ...(to ? [place(to, 'dest', verb === 'sync')] : [])];
}

async function clearDestination({ verb, places }, model) {
  if (verb !== 'copy') return;
  const { folder, bucket } = places[1];
  if (folder) remove(folder);
  else await model.ask('drop', bucket);
  // Or the writes of one run would be flushed on the next one's time.
  if (places.some((place) => place.folder)) execFileSync('sync');
}

async function faultOf({ wasCapped, bytesIn, outputFile }, job, model) {
  if (wasCapped) return bytesIn > 0 ? undefined : 'sent nothing before the time cap';
  const dest = job.places[1];
  let wrong;
  if (!dest) wrong = countUnlisted(outputFile, job);
  else if (dest.folder) wrong = await countWrongFiles(dest.folder, job);
  else wrong = await model.ask('countWrong', fullBucketName('alice', job), dest.bucket);
  return wrong > 0 ? `${wrong} objects missing, different or extra` : undefined;
}

function countUnlisted(outputFile, { count, size }) {
  const words = new Set(readFileSync(outputFile, 'latin1').match(/[^\s;]+\/[^\s;]+/g));
  const { keyAt } = fullBucket(count, size);
  let unlisted = 0;
  for (let index = 0; index < count; index++) if (!words.has(keyAt(index))) unlisted++;
  return unlisted;
}
