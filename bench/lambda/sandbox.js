import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';

const BOOTSTRAP = join(import.meta.dirname, 'bootstrap.js');

/**
 * Starts a bundle in a process of its own, behind a runtime API on loopback. As in Lambda, the process
 * is frozen between calls and killed at a call's deadline. Its CPU and memory are not limited.
 */
export async function startSandbox(folder, { env, memory = 128, client = BOOTSTRAP, nodeArgs = [] }) {
  const happenings = new EventEmitter();
  const server = createServer({ requestTimeout: 0 }, async (request, response) => {
    if (request.method === 'GET') return happenings.emit('idle', response);
    const body = await json(request);
    response.writeHead(202).end();
    happenings.emit('answer', request.url.endsWith('/response') ? { result: body } : { error: body });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const child = spawn(process.execPath, [...nodeArgs, ...heapFlags(memory), client], {
    env: { ...env, ...variables(folder, memory, server.address().port) },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (log += chunk));
  // A frozen process would not notice that we are gone.
  const kill = () => child.kill('SIGKILL');
  process.on('exit', kill);
  const ended = once(child, 'close').then(() => {
    process.off('exit', kill);
    server.close().closeAllConnections();
  });
  const unlessEnded = async (name) => (await Promise.race([once(happenings, name), ended]))?.[0];
  let waiting = await unlessEnded('idle');
  if (!waiting) throw new Error(`The function did not start:\n${log}`);

  return {
    cpuMs: () => cpuMsOf(child.pid),
    peakMiB: () => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024,
    /** Gives `{ result }` or `{ error }`. */
    async invoke(event, timeoutMs) {
      const [answered, idle] = [unlessEnded('answer'), unlessEnded('idle')];
      const killer = setTimeout(kill, timeoutMs);
      child.kill('SIGCONT');
      waiting.writeHead(200, invocationHeaders(timeoutMs)).end(JSON.stringify(event));
      const answer = await answered;
      clearTimeout(killer);
      waiting = await idle;
      child.kill('SIGSTOP');
      return answer ?? { error: { errorType: 'Sandbox.Timedout', errorMessage: log } };
    },
    stop() {
      kill();
      return ended;
    },
  };
}

function cpuMsOf(pid) {
  const nanoseconds = (thread) => Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + nanoseconds(thread) / 1e6, 0);
}

/** Like the Node runtime of Lambda: a tenth of the memory for the young generation, the rest for the old. */
function heapFlags(memory) {
  const young = Math.floor(memory / 10);
  return ['--expose-gc', `--max-semi-space-size=${Math.floor(young / 2)}`, `--max-old-space-size=${memory - young}`];
}

function variables(folder, memory, port) {
  return {
    AWS_LAMBDA_RUNTIME_API: `127.0.0.1:${port}`,
    AWS_LAMBDA_FUNCTION_NAME: 'crossbucket',
    AWS_LAMBDA_FUNCTION_VERSION: '$LATEST',
    AWS_LAMBDA_FUNCTION_MEMORY_SIZE: String(memory),
    AWS_LAMBDA_LOG_GROUP_NAME: 'crossbucket',
    AWS_LAMBDA_LOG_STREAM_NAME: 'crossbucket',
    LAMBDA_TASK_ROOT: folder,
    _HANDLER: 'index.handler',
  };
}

function invocationHeaders(timeoutMs) {
  return {
    'content-type': 'application/json',
    'lambda-runtime-aws-request-id': randomUUID(),
    'lambda-runtime-deadline-ms': Date.now() + timeoutMs,
    'lambda-runtime-invoked-function-arn': 'arn:aws:lambda:us-east-1:000000000000:function:crossbucket',
  };
}
