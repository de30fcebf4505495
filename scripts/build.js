// Compiles src/ into dist/.
import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { compile } from './compile.js';

const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const { bin } = JSON.parse(readFileSync('package.json', 'utf8'));

// The output of deleted sources would otherwise be published.
rmSync('dist', { recursive: true, force: true });
await compile('dist');
chmodSync(bin.crossbucket, 0o755);
// Types are checked in a step of their own, which also needs the optional packages.
const { status } = spawnSync(process.execPath, [compiler, '--emitDeclarationOnly', '--noCheck'], { stdio: 'inherit' });
process.exitCode = status ?? 1;
