export type Route = 'stream' | 'server' | 'rename';
export type RouteChoice = 'auto' | 'server' | 'stream';

/**
 * What confirmed a copy.
 * - `etag`: its bytes add up to the source's ETag.
 * - `checksum`: the destination confirmed a digest of the whole object.
 * - `parts`: the destination confirmed a digest of each part.
 * - `server`: the storage copied or renamed the pinned version itself.
 * - `size`: there was no digest to check, only the length.
 */
export type Proof = 'etag' | 'checksum' | 'parts' | 'server' | 'size';

export interface Outcome {
  route: Route;
  proof: Proof;
  size: number;
}
