import { deferred } from '../../common/deferred.js';
import { merged } from '../../common/merged.js';
import { onAbort } from '../on-abort.js';
import type { Call } from '../storage.js';
import type { Payload } from './wire.js';

/**
 * The same payload, once its first bytes are at hand. A pause, a limit or a slow source can hold them back for long.
 * A signature that was made before would go stale, and the server would close a connection that was taken.
 */
export async function withFirstBytes(payload: Payload, call: Call): Promise<Payload> {
  if (payload instanceof Uint8Array) return payload;
  const aborted = deferred<never>();
  const stopListening = onAbort(call, aborted.reject);
  const rest = payload.chunks[Symbol.asyncIterator]();
  let first: IteratorResult<Uint8Array> | undefined;
  try {
    first = await Promise.race([aborted.promise, rest.next()]);
  } finally {
    stopListening();
  }
  const chunks: AsyncIterableIterator<Uint8Array> = {
    [Symbol.asyncIterator]: () => chunks,
    next() {
      const held = first;
      first = undefined;
      return held ? Promise.resolve(held) : rest.next();
    },
    return: async () => (await rest.return?.()) ?? { done: true, value: undefined },
  };
  return merged(payload, { chunks });
}
