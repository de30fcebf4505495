import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const TIMEOUT_MS = 600_000;

/** Rejects, with the program's output, unless it exits with 0. */
export function run(cwd, program, args, env = process.env) {
  return promisify(execFile)(program, args, { cwd, env, timeout: TIMEOUT_MS });
}

export async function step(name, act) {
  const began = performance.now();
  const say = (outcome) => console.log(`${outcome} ${name} (${((performance.now() - began) / 1000).toFixed(1)} s)`);
  try {
    const result = await act();
    say('ok    ');
    return result;
  } catch (error) {
    say('FAILED');
    throw error;
  }
}
