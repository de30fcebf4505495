import { exactly } from '../exact-length.js';
import { isSealed } from '../sealed-body.js';
import type { Body } from '../storage.js';
import type { Payload } from './wire.js';

type Streamed = Pick<Body, 'length' | 'chunks'>;

/** An empty body is read to its end first, as its request is complete without a byte of it. */
export async function payloadOf(body: Body): Promise<Payload> {
  if (body.bytes || body.length > 0) return body.bytes ?? body;
  await exactly(body).next();
  return new Uint8Array();
}

/** S3 stores an object once it has the last byte, so that byte must wait until the body has ended well. */
export function guarded(body: Streamed): AsyncIterable<Uint8Array> {
  return isSealed(body) ? body.chunks : lastByteHeldBack(body);
}

/** For a client that may still hold a chunk when it asks for the next. */
export async function* copied(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

async function* lastByteHeldBack(body: Streamed): AsyncGenerator<Uint8Array> {
  let seen = 0;
  let tail: Uint8Array | undefined;
  for await (const chunk of exactly(body)) {
    seen += chunk.length;
    if (seen === body.length) tail = Buffer.from(chunk.subarray(-1));
    if (!tail) yield chunk;
    else if (chunk.length > 1) yield chunk.subarray(0, -1);
  }
  if (tail) yield tail;
}
