// Runs crossbucket, with its defaults, beside other tools, and prints Markdown tables. See README.md here.
import { mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { benchMemory } from './memory.js';
import { readOptions, USAGE } from './options.js';
import { findPrograms } from './programs.js';
import { printSetup } from './report.js';
import { benchSpeed } from './speed.js';
import { benchStartup } from './startup.js';
import { WORKLOADS } from './workloads.js';

function makeScratch() {
  const scratch = mkdtempSync(join(tmpdir(), 'crossbucket-bench-'));
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(128 + constants.signals[signal]));
  return scratch;
}

async function bench({ names, ...options }) {
  const settings = { ...options, programs: findPrograms(options), scratch: makeScratch() };
  const races = names.filter((name) => name in WORKLOADS);
  printSetup(settings);
  if (races.length > 0) await benchSpeed(races, settings);
  if (names.includes('startup')) await benchStartup(settings);
  if (names.includes('memory')) await benchMemory(settings);
}

try {
  const options = readOptions();
  if (options.help) console.log(USAGE);
  else await bench(options);
} catch (error) {
  console.error(error.message);
  process.exitCode = 2;
}
