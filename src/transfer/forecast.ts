import { looksLikeMd5, partCountOf } from '../common/etag.js';
import { MiB } from '../common/units.js';
import { DEFAULT_PART_SIZE } from '../plan/layout.js';
import type { ObjectInfo } from '../storage/storage.js';
import type { Place } from './engine/attempt.js';
import type { Link } from './link.js';
import type { Route, RouteChoice } from './outcome.js';

export interface Forecast {
  route: Route;
  /** Absent for a single write. */
  parts: number | undefined;
}

/**
 * How an object would likely be copied, without a request. Whether a bucket policy lets one of two identities
 * copy on the server shows only by trying, so two identities count as streaming.
 */
export function forecast(
  { to, engine }: Link,
  from: Place,
  object: ObjectInfo,
  { route, moves }: { route: RouteChoice; moves: boolean },
): Forecast {
  if (moves && route === 'auto' && to.storage.renamerFrom?.(from.storage)) return { route: 'rename', parts: undefined };
  const { size, etag } = object;
  const { partSize } = engine.tuning;
  const isInside =
    route === 'server' || (route === 'auto' && to.storage.copiersFrom?.(from.storage).some(({ isLikely }) => isLikely));
  const [largestWhole, usualPart] = isInside
    ? [256 * MiB, 64 * MiB]
    : [looksLikeMd5(etag) ? 16 * MiB : DEFAULT_PART_SIZE, DEFAULT_PART_SIZE];
  const ownCount = partCountOf(etag);
  const count = Math.min(Math.ceil(size / (partSize ?? usualPart)), to.storage.multipart?.limits.maxCount ?? 1);
  const isWhole = size === 0 || (size <= (partSize ?? largestWhole) && ownCount === undefined);
  return { route: isInside ? 'server' : 'stream', parts: isWhole ? undefined : partSize ? count : (ownCount ?? count) };
}
