import type { Body } from './storage.js';

/** A body that has its announced length, and gives its last chunk only once nothing can fail any more. */
export interface SealedBody extends Body {
  isSealed: true;
}

export function isSealed(body: Pick<Body, 'chunks'>): boolean {
  return (body as Partial<SealedBody>).isSealed === true;
}
