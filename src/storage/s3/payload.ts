import { exactly } from '../exact-length.js';
import type { Body } from '../storage.js';
import type { Payload } from './wire.js';

/** An empty body is read to its end first, as its request is complete without a byte of it. */
export async function payloadOf(body: Body): Promise<Payload> {
  if (body.bytes || body.length > 0) return body.bytes ?? body;
  await guarded(body, 0).next();
  return new Uint8Array();
}

/**
 * The chunks of a body, fit for an HTTP client. S3 stores an object once it has the last byte, so
 * that byte waits until the body has ended well. Chunks under `copyBelow` are copied, as the client
 * may still hold them when it asks for the next.
 */
export async function* guarded(body: Pick<Body, 'length' | 'chunks'>, copyBelow: number): AsyncGenerator<Uint8Array> {
  let seen = 0;
  let tail: Uint8Array | undefined;
  for await (const chunk of exactly(body)) {
    seen += chunk.length;
    const borrowed = chunk.length >= copyBelow;
    if (seen < body.length) {
      yield borrowed ? chunk : Buffer.from(chunk);
      continue;
    }
    tail = Buffer.from(borrowed ? chunk.subarray(-1) : chunk);
    if (borrowed && chunk.length > 1) yield chunk.subarray(0, -1);
  }
  if (tail) yield tail;
}
