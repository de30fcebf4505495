// Compiles src/ into dist/.
import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';

const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const { bin } = JSON.parse(readFileSync('package.json', 'utf8'));

// tsc keeps the output of deleted sources, which would then be published.
rmSync('dist', { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [compiler], { stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);
chmodSync(bin.crossbucket, 0o755);
