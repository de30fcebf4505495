import { inTurns, measure } from './measure.js';
import { printResult, printTableHead, timesAsLong } from './report.js';

/** One start is too short to be told from noise. */
const STARTS_PER_RUN = 11;

export async function benchStartup({ programs, runs, scratch }) {
  const entrants = [
    { contender: 'node -e 0', command: [process.execPath, '-e', '0'] },
    { contender: 'crossbucket --help', command: [process.execPath, programs.crossbucket, '--help'] },
  ];
  const env = { PATH: process.env.PATH, HOME: scratch };
  const results = await inTurns(entrants, runs * STARTS_PER_RUN, ({ command }) => measure(command, { env, scratch }));
  printTableHead(`Start-up, median of ${runs * STARTS_PER_RUN}`, ['Command', 'Milliseconds', 'Time / node'], 1);
  for (const result of results) {
    printResult([`\`${result.contender}\``], result, [
      (result.seconds * 1000).toFixed(0),
      timesAsLong(result, results[0]),
    ]);
  }
}
