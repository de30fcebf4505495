import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { installPackages } from './packages.js';

const PROGRAM = 'redis-server';
const PORT_TRIES = 5;

/** This machine cannot have Redis, as opposed to a Redis that is there and fails. */
export class RedisUnavailable extends Error {}

export const installIfMissing = () =>
  installPackages({ name: 'Redis', packages: [PROGRAM], programs: [PROGRAM], Unavailable: RedisUnavailable });

/** An empty Redis on a free loopback port. It writes no file, and takes milliseconds to start. */
export async function startRedis({ password } = {}) {
  for (let tries = 1; ; tries++) {
    try {
      return await launch(await freePort(), password);
    } catch (error) {
      // Another process may take the port between our look and the start.
      if (tries === PORT_TRIES) throw error;
    }
  }
}

async function launch(port, password) {
  const settings = { bind: '127.0.0.1', port, save: '', dir: tmpdir(), dbfilename: `crossbucket-${port}.rdb` };
  const args = Object.entries({ ...settings, requirepass: password ?? '' }).flatMap(([name, value]) => [
    `--${name}`,
    String(value),
  ]);
  const server = spawn(PROGRAM, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const kill = () => server.kill('SIGKILL');
  const ended = once(server, 'close').finally(() => process.off('exit', kill));
  process.on('exit', kill);
  await new Promise((resolve, reject) => {
    let log = '';
    server.stdout.on('data', (text) => {
      log += text;
      if (/ready to accept connections/i.test(log)) resolve();
    });
    ended.then(() => reject(new Error(`Redis did not start:\n${log}`)), reject);
  });
  return {
    port,
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    async stop() {
      kill();
      await ended;
    },
  };
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}
