import { execFileSync } from 'node:child_process';
import { fstatSync, readFileSync } from 'node:fs';
import type { Host } from './types.js';

const END_SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];

export function processHost(): Host {
  return {
    // Node opens stdin when it is first asked for.
    get stdin() {
      return process.stdin;
    },
    stdout: process.stdout,
    stderr: process.stderr,
    env: process.env,
    isForeground,
    stdoutIsPipe: () => fstatSync(1).isFIFO() || fstatSync(1).isSocket(),
    raise,
    onEndSignal,
    failExit: () =>
      process.once('exit', (code) => {
        process.exitCode = code || 1;
      }),
  };
}

/** A background job that reads its terminal, or changes its mode, is stopped by the system. */
function isForeground(): boolean {
  if (process.platform === 'win32') return true;
  try {
    const [ours, terminals] = processGroups();
    return ours !== undefined && ours === terminals;
  } catch {
    return false;
  }
}

/** Our process group, and the one that has the terminal. */
function processGroups(): (string | undefined)[] {
  if (process.platform !== 'linux') {
    const columns = execFileSync('ps', ['-o', 'pgid=', '-o', 'tpgid=', '-p', String(process.pid)], {
      encoding: 'utf8',
    });
    return columns.trim().split(/\s+/);
  }
  const stat = readFileSync('/proc/self/stat', 'latin1');
  const [_state, _parent, group, _session, _terminal, terminalGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return [group, terminalGroup];
}

function raise(signal: NodeJS.Signals): void {
  // The whole process group, so that a script or pipeline around us stops too. Windows has no signals to send.
  if (process.platform !== 'win32') process.kill(0, signal);
  else if (signal === 'SIGINT' && !process.emit(signal, signal)) process.exit(130);
}

function onEndSignal(listener: () => void): () => void {
  function handle(signal: NodeJS.Signals): void {
    stop();
    listener();
    // Listening took away the default effect, which is to die.
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  }
  function stop(): void {
    for (const signal of END_SIGNALS) process.off(signal, handle);
  }
  for (const signal of END_SIGNALS) process.prependListener(signal, handle);
  return stop;
}
