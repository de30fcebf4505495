// Measures the Lambda bundle: its size, its cold start, and its peak memory. Prints Markdown.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { gzipSync } from 'node:zlib';
import { environmentFor } from '../environment.js';
import { startModel } from '../model/start.js';
import { bundle, FLAVOURS } from './bundle.js';
import { startSandbox } from './sandbox.js';

const [KiB, MiB] = [2 ** 10, 2 ** 20];
const COLD_STARTS = 7;
const TIMEOUT_MS = 900_000;
const text = { type: 'string' };
const { values } = parseArgs({
  options: {
    ric: text,
    gib: { ...text, default: '10' },
    objects: { ...text, default: '50000' },
    memory: { ...text, default: '128,256' },
  },
});
const client = values.ric && resolve(values.ric);
const scratch = mkdtempSync(join(tmpdir(), 'crossbucket-lambda-'));
const model = await startModel('s3', { tls: true, scratch });
const env = environmentFor(model, join(scratch, 'home'));
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const head = (...cells) => console.log(`\n| ${cells.join(' | ')} |\n|${' --- |'.repeat(cells.length)}`);
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1].toFixed(0);

/** Copies a bucket, over as many calls as that takes, and checks the copy. Gives the milliseconds. */
async function copy(sandbox, count, size, isThere = false) {
  const [source, dest] = [`alice-${count}x${size}`, isThere ? `bob-${count}x${size}` : 'bob-copy'];
  await model.ask('warm', source);
  await model.ask('drop', dest);
  const startedAt = performance.now();
  let event = { command: 'sync', source: `s3://alice@${source}`, destination: `s3://bob@${dest}` };
  while (event) {
    const { result, error } = await sandbox.invoke(event, TIMEOUT_MS);
    if (error) throw new Error(`${error.errorType}: ${error.errorMessage}`);
    event = result.next;
  }
  const milliseconds = performance.now() - startedAt;
  if (await model.ask('countWrong', source, dest)) throw new Error('The copy differs from its source.');
  return milliseconds;
}

async function inSandbox(flavour, memory, measure) {
  const sandbox = await startSandbox(join(scratch, flavour), { env, memory, client });
  try {
    return await measure(sandbox);
  } finally {
    await sandbox.stop();
  }
}

/** CPU time, as a small function's share of a core is what makes it slow to start. */
async function cpuOfStart(sandbox) {
  const spent = [sandbox.cpuMs()];
  while (spent.length < 3) {
    const before = sandbox.cpuMs();
    await copy(sandbox, 1, KiB);
    spent.push(sandbox.cpuMs() - before);
  }
  return spent;
}

async function measureStart(flavour) {
  const { outputs } = await bundle(join(scratch, flavour), flavour);
  const files = Object.keys(outputs).map((path) => readFileSync(resolve(import.meta.dirname, '../..', path)));
  const sizes = [files, files.map((file) => gzipSync(file))].map((each) =>
    (Buffer.concat(each).length / KiB).toFixed(0),
  );
  const starts = [];
  while (starts.length < COLD_STARTS) starts.push(await inSandbox(flavour, 128, cpuOfStart));
  row(flavour, ...sizes, ...[0, 1, 2].map((column) => median(starts.map((start) => start[column]))));
}

try {
  console.log(
    `Node ${process.version}, ${availableParallelism()} x ${cpus()[0]?.model}, ${client ? 'aws-lambda-ric' : 'bootstrap.js'}`,
  );
  head('Bundle', 'KiB', 'Gzipped, KiB', 'Init, CPU ms', 'First call', 'Second call');
  for (const flavour of Object.keys(FLAVOURS)) await measureStart(flavour);
  head('Job', 'Function, MB', 'Peak RSS, MiB', 'Seconds');
  const jobs = [
    [`1 x ${values.gib} GiB`, 1, Math.round(values.gib * 1024) * MiB],
    [`${values.objects} x 4 KiB`, Number(values.objects), 4 * KiB],
    [`${values.objects * 10} x 4 KiB, all there already`, values.objects * 10, 4 * KiB, true],
  ];
  for (const [name, ...job] of jobs) {
    for (const memory of values.memory.split(',').map(Number)) {
      await inSandbox('split', memory, async (sandbox) => {
        const seconds = (await copy(sandbox, ...job)) / 1000;
        row(name, memory, sandbox.peakMiB().toFixed(0), seconds.toFixed(0));
      });
    }
  }
} finally {
  await model.stop();
  rmSync(scratch, { recursive: true, force: true });
}
