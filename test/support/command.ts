import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { inject } from 'vitest';
import type { Content } from './bytes.js';
import { cleanEnv, type EnvironmentOptions, homeFolder } from './environment.js';
import { cleanUpLater } from './lifetime.js';

export const distFolder: string = inject('dist');
const MAIN = join(distFolder, 'cli/main.js');
const LOOPBACK_ONLY = fileURLToPath(new URL('setup/loopback-only.cjs', import.meta.url));

export interface RunOptions extends EnvironmentOptions {
  cwd?: string;
  /** Empty by default. Pass a `PassThrough` to write to it as the test goes. */
  stdin?: Content | Readable;
  nodeArgs?: string[];
}

/** The program and arguments that run the built command, for starting it in a shell or a terminal. */
export function commandLine(args: string[], nodeArgs: string[] = []) {
  if (!existsSync(MAIN)) throw new Error(`The command is not built: there is no ${MAIN}`);
  return [process.execPath, '--require', LOOPBACK_ONLY, ...nodeArgs, MAIN, ...args];
}

/** Runs the built command to its end. It does not throw on a non-zero exit. */
export const crossbucket = (args: string[], options?: RunOptions) => startCrossbucket(args, options).done;

/** Starts the built command. If it still runs when the test ends, it is killed. */
export function startCrossbucket(args: string[], options: RunOptions = {}) {
  const { cwd = homeFolder(), stdin = '', nodeArgs } = options;
  const [program, ...rest] = commandLine(args, nodeArgs);
  const child = spawn(program, rest, { cwd, env: cleanEnv(options) });
  const [stdout, stderr] = [collect(child.stdout), collect(child.stderr)];
  // The command may exit without reading its input.
  child.stdin.on('error', () => {});
  if (stdin instanceof Readable) stdin.pipe(child.stdin);
  else child.stdin.end(stdin);

  const done = new Promise<Result>((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code, signal) => resolve(new Result(code, signal, stdout(), stderr().toString())));
  });
  cleanUpLater(() => child.kill('SIGKILL') && done);
  return {
    child,
    done,
    /** The output so far. */
    stdout: () => stdout().toString(),
    stderr: () => stderr().toString(),
    kill(signal: NodeJS.Signals) {
      child.kill(signal);
      return done;
    },
  };
}

class Result {
  /** As a shell reports it: 128 plus the signal's number if one killed the command. */
  readonly code: number;
  readonly #stdout: Buffer;

  constructor(
    code: number | null,
    readonly signal: NodeJS.Signals | null,
    stdout: Buffer,
    readonly stderr: string,
  ) {
    this.code = code ?? 128 + constants.signals[signal];
    this.#stdout = stdout;
  }

  get stdoutBytes() {
    return this.#stdout;
  }

  get stdout() {
    return this.#stdout.toString();
  }

  /** The lines of `--json`. Throws if anything else is on stdout. */
  get events() {
    const lines = this.stdout.split('\n').filter(Boolean);
    return lines.map((line) => JSON.parse(line));
  }

  get items() {
    return this.events.filter(({ event }) => event === 'item');
  }

  get summary() {
    return this.events.find(({ event }) => event === 'summary');
  }
}

function collect(stream: Readable) {
  const chunks: Buffer[] = [];
  stream.on('data', (chunk) => chunks.push(chunk));
  return () => Buffer.concat(chunks);
}
