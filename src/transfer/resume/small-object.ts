import { md5Of } from '../../common/etag.js';
import type { Attributes, Body, Call, ObjectInfo, Storage } from '../../storage/storage.js';

export async function readText(storage: Storage, object: ObjectInfo, call: Call): Promise<string> {
  const { body } = await storage.read(object, undefined, call);
  const chunks: Buffer[] = [];
  for await (const chunk of body) chunks.push(Buffer.from(chunk));
  return Buffer.concat(chunks).toString();
}

/** Good for one attempt. */
export function bodyOfText(text: string): Body {
  const bytes = Buffer.from(text);
  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield bytes;
  }
  return { length: bytes.length, md5: md5Of(bytes), bytes, chunks: chunks() };
}

export function jsonAttributes(): Attributes {
  return { headers: { 'content-type': 'application/json' }, metadata: {} };
}
