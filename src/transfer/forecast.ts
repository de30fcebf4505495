import { partCountOf } from '../common/etag.js';
import { DEFAULT_PART_SIZE } from '../plan/layout.js';
import type { ObjectInfo } from '../storage/storage.js';
import type { Place } from './engine/attempt.js';
import type { Link } from './link.js';
import type { Route, RouteChoice } from './outcome.js';
import { MAX_WHOLE_ON_SERVER, maxWholeStreamed, PART_SIZE_ON_SERVER } from './routes/sizes.js';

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
  link: Link,
  from: Place,
  object: ObjectInfo,
  { route, moves }: { route: RouteChoice; moves: boolean },
): Forecast {
  const { storage } = link.to;
  if (moves && route === 'auto' && storage.renamerFrom?.(from.storage)) return { route: 'rename', parts: undefined };
  const isOnServer =
    route === 'server' || (route === 'auto' && storage.copiersFrom?.(from.storage).some(({ isLikely }) => isLikely));
  if (isOnServer) return { route: 'server', parts: countParts(link, object, MAX_WHOLE_ON_SERVER, PART_SIZE_ON_SERVER) };
  return { route: 'stream', parts: countParts(link, object, maxWholeStreamed(object.etag, false), DEFAULT_PART_SIZE) };
}

function countParts(
  { to, engine }: Link,
  { size, etag }: ObjectInfo,
  maxWhole: number,
  usualPartSize: number,
): number | undefined {
  const { partSize } = engine.tuning;
  const sourceCount = partCountOf(etag);
  if (size === 0 || (size <= (partSize ?? maxWhole) && sourceCount === undefined)) return undefined;
  if (!partSize && sourceCount !== undefined) return sourceCount;
  return Math.min(Math.ceil(size / (partSize ?? usualPartSize)), to.storage.multipart?.limits.maxCount ?? 1);
}
