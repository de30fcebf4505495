import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const LIBRARY = ['common', 'storage', 'plan', 'transfer', 'work', 'lambda'].map((layer) => `src/${layer}/**/*.ts`);

/** The library keeps a file per source. The command is joined into fewer, as loading each slows its start. */
export async function compile(outdir) {
  const absWorkingDir = fileURLToPath(new URL('..', import.meta.url));
  const common = { absWorkingDir, outdir, outbase: 'src', format: 'esm', platform: 'node', target: 'node20.19' };
  const joined = { bundle: true, splitting: true, packages: 'external', chunkNames: 'cli/[name]-[hash]' };
  await Promise.all([
    build({ ...common, entryPoints: ['src/index.ts', ...LIBRARY] }),
    build({ ...common, ...joined, entryPoints: ['src/cli/main.ts'] }),
  ]);
}
