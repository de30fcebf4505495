import { join } from 'node:path';
import { build } from 'esbuild';

const ROOT = join(import.meta.dirname, '../..');

const ESM = { format: 'esm', outExtension: { '.js': '.mjs' } };

/** `split` is what docs/lambda.md recommends. It needs the SDK's ESM build, as esbuild drops a split CommonJS module's names. */
export const FLAVOURS = {
  split: { ...ESM, splitting: true, mainFields: ['module', 'main'] },
  esm: ESM,
  cjs: { format: 'cjs', outExtension: { '.js': '.cjs' } },
};

/** Bundles the handler into `folder`. Gives esbuild's account of inputs and outputs. */
export async function bundle(folder, flavour) {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: ['src/lambda/index.ts'],
    bundle: true,
    platform: 'node',
    minify: true,
    outdir: folder,
    metafile: true,
    logLevel: 'error',
    ...FLAVOURS[flavour],
  });
  return metafile;
}
