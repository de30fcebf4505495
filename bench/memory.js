import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { memoryChart } from './chart.js';
import { race } from './race.js';
import { printResult, printTableHead } from './report.js';
import { copyOfOneObject, formatSize } from './workloads.js';

const [MiB, GiB, TiB] = [2 ** 20, 2 ** 30, 2 ** 40];
const SIZES = [10 * MiB, 100 * MiB, GiB, 10 * GiB, 100 * GiB, TiB, 5 * TiB];

/** Peak memory against the size of one object copied between two accounts. */
export async function benchMemory(settings) {
  // Tuned rclone holds 32 parts, which for 5 TiB is 16 GiB.
  const contenders = settings.contenders.filter((contender) => contender !== 'rclone-tuned');
  const title = `Memory for one object, each copy stopped after ${settings.cap} s`;
  printTableHead(title, ['Object', 'Tool', 'Peak RSS, MiB', 'Sent'], 2);
  const points = [];
  for (const size of SIZES.map((bytes) => Math.ceil(bytes * Math.min(settings.scale, 1)))) {
    for (const result of await race(copyOfOneObject(size), { ...settings, contenders, capSeconds: settings.cap })) {
      const sent = result.wasCapped ? formatSize(result.bytesIn) : 'all';
      printResult([formatSize(size), result.contender], result, [result.peakMiB.toFixed(0), sent]);
      if (!result.fault) points.push({ ...result, size });
    }
  }
  if (points.length === 0) return;
  mkdirSync(dirname(settings.chart), { recursive: true });
  writeFileSync(settings.chart, memoryChart(points, settings.cap));
  console.error(`The chart is in ${settings.chart}`);
}
