// `npm start`: copies a bucket between two embedded S3 servers with the built command, then checks every byte.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startDemoServer } from './demo-server.js';

const MiB = 2 ** 20;
const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const ARGS = ['cp', '-r', 's3://alice@source/', 's3://bob@target/', '--bwlimit', '20M'];

function sampleObjects() {
  const photo = (_, index) => [`photos/2024/IMG_${1000 + index}.jpg`, randomBytes(100_000 + index * 20_000)];
  return new Map([
    ['backups/database.dump', randomBytes(56 * MiB)],
    ['videos/launch day.mp4', randomBytes(32 * MiB)],
    ['notes/größe & 日本語.txt', Buffer.from('Keys arrive byte for byte.\n')],
    ['notes/empty.txt', Buffer.alloc(0)],
    ...Array.from({ length: 30 }, photo),
  ]);
}

/** The command gets its own home and profiles, so it never sees the user's AWS settings or proxy. */
async function runCommand(servers) {
  const home = mkdtempSync(join(tmpdir(), 'crossbucket-demo-'));
  const config = join(home, 'aws-config');
  writeFileSync(config, servers.map(({ profile }) => profile).join('\n'));
  const terminal = Object.entries(process.env).filter(([name]) => /^(TERM|LANG|LC_.*|CI|.*COLOR.*)$/.test(name));
  const env = {
    ...Object.fromEntries(terminal),
    HOME: home,
    AWS_CONFIG_FILE: config,
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  // Ctrl-C reaches the command too, which needs the servers while it stops.
  process.on('SIGINT', () => {});
  try {
    const [code] = await once(spawn(process.execPath, [MAIN, ...ARGS], { env, stdio: 'inherit' }), 'exit');
    return code ?? 1;
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}

function check(objects, copies) {
  const keys = new Set([...objects.keys(), ...copies.keys()]);
  const wrong = [...keys].filter((key) => !(objects.has(key) && copies.get(key)?.equals(objects.get(key))));
  if (wrong.length === 0) console.log(`\nChecked: all ${keys.size} objects arrived, byte for byte.`);
  else console.error(`\nThe copy is WRONG. Missing, extra or different:\n${wrong.join('\n')}`);
  return wrong.length === 0 ? 0 : 1;
}

const [source, target] = [await startDemoServer('alice', 'source'), await startDemoServer('bob', 'target')];
try {
  const objects = sampleObjects();
  for (const [key, bytes] of objects) await source.put(key, bytes);
  console.log(
    `alice's server, ${source.endpoint}, holds ${objects.size} objects. bob's, ${target.endpoint}, is empty.`,
  );
  console.log(`\n$ crossbucket ${ARGS.join(' ')}\n`);
  process.exitCode = (await runCommand([source, target])) || check(objects, await target.contents());
} finally {
  await Promise.all([source.stop(), target.stop()]);
}
