import { createRequire } from 'node:module';

/**
 * In an ESM bundle, esbuild's `require` throws unless there is a global one, and our CommonJS
 * dependencies need it for Node's own modules. Anywhere else this does nothing.
 */
export function supplyRequire(): void {
  if (typeof require !== 'function') return;
  try {
    require('node:os');
  } catch {
    globalThis.require = createRequire(process.execPath);
  }
}
