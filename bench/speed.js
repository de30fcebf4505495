import { race } from './race.js';
import { printResult, printTableHead, timesAsLong } from './report.js';
import { describe, scaled, WORKLOADS } from './workloads.js';

const LABELS = ['Workload', 'Objects', 'Tool'];
const FIGURES = [
  'Seconds',
  'Time / crossbucket',
  'CPU seconds',
  'Busiest thread',
  'Server busy, s',
  'Peak RSS, MiB',
  'Requests',
];

export async function benchSpeed(names, settings) {
  printTableHead('Speed', [...LABELS, ...FIGURES], LABELS.length);
  for (const name of names) {
    const workload = scaled(WORKLOADS[name], settings.scale);
    const results = await race(workload, settings);
    const ours = results.find(({ contender }) => contender === 'crossbucket');
    for (const result of results) {
      printResult([name, describe(workload), result.contender], result, [
        result.seconds.toFixed(2),
        timesAsLong(result, ours),
        result.cpuSeconds.toFixed(2),
        `${(100 * result.busiestShare).toFixed(0)}%`,
        result.serverSeconds.toFixed(2),
        result.peakMiB.toFixed(0),
        result.requests.toLocaleString('en'),
      ]);
    }
  }
}
