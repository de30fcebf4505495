import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const LIBRARY = ['common', 'storage', 'plan', 'transfer', 'work', 'lambda'].map((layer) => `src/${layer}/**/*.ts`);
/** Large, and seldom needed. The command loads them when it does, and holds all other packages itself. */
const LOADED_LATE = ['@aws-sdk/*', 'bullmq', 'csv-parse', 'hash-wasm', 'ioredis', 'mime-types', 'yaml'];

/** The library keeps a file per source. */
export async function compile(outdir) {
  const common = { absWorkingDir: ROOT, outdir, outbase: 'src', platform: 'node', target: 'node20.19' };
  await Promise.all([
    build({ ...common, format: 'esm', entryPoints: ['src/index.ts', ...LIBRARY] }),
    compileCommand(common),
  ]);
}

/** One CommonJS file starts in half the time of the same code as ES modules. */
async function compileCommand(common) {
  const { metafile } = await build({
    ...common,
    entryPoints: ['src/cli/main.ts'],
    format: 'cjs',
    bundle: true,
    minify: true,
    external: LOADED_LATE,
    conditions: ['module'],
    mainFields: ['module', 'main'],
    supported: { 'dynamic-import': false },
    define: { 'import.meta.dirname': '__dirname' },
    metafile: true,
  });
  const folder = resolve(ROOT, common.outdir, 'cli');
  writeFileSync(join(folder, 'package.json'), '{ "type": "commonjs" }\n');
  writeFileSync(join(folder, 'LICENSES.txt'), licencesIn(metafile));
}

function licencesIn({ outputs }) {
  const inputs = Object.values(outputs).flatMap((output) => Object.keys(output.inputs));
  const packages = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...packages].sort().map((folder) => {
    const file = readdirSync(join(ROOT, folder)).find((name) => /^licen[cs]e/i.test(name));
    if (!file) throw new Error(`${folder} has no licence file`);
    return `# ${folder.split('node_modules/').at(-1)}\n\n${readFileSync(join(ROOT, folder, file), 'utf8')}`;
  });
  return notices.join('\n\n');
}
