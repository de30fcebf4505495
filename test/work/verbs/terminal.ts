import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cleanEnv, cleanUpLater, commandLine } from '../../support/index.js';
import { currentTest } from '../../support/lifetime.js';

/** Runs the command in a terminal, and types one answer per question. Without util-linux's `script`, the test is skipped. */
export async function inTerminal(args: string[], answers: string[]) {
  if (spawnSync('script', ['--version']).status !== 0) currentTest().skip('no script command');
  const line = commandLine(args).map((word) => `'${word.replaceAll("'", "'\\''")}'`);
  const child = spawn('script', ['-qec', line.join(' '), '/dev/null'], { env: cleanEnv() });
  cleanUpLater(() => child.kill('SIGKILL'));
  let [output, questions] = ['', 0];
  child.stdout.on('data', (chunk) => {
    output += chunk;
    while (questions < output.split(/\[yes\/no[a-z/]*\]/).length - 1)
      child.stdin.write(`${answers[questions++] ?? 'no'}\n`);
  });
  const [code] = await once(child, 'close');
  return { code, questions };
}
