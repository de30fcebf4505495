import { createReadStream } from 'node:fs';
import { messageOf, usageError } from './errors.js';

/** Reads a file that an option names. It may be a pipe, so its size shows only while it is read. */
export async function readSmallFile(path: string, option: string, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > maxBytes) break;
    }
  } catch (error) {
    throw usageError(`${option}: cannot read ${path} (${messageOf(error)})`, 'Check the path.');
  }
  if (size > maxBytes) throw usageError(`${option}: ${path} is larger than ${maxBytes} bytes`, 'Check the path.');
  return Buffer.concat(chunks);
}

/** UTF-8 or UTF-16, with or without a byte-order mark, for text that starts with an ASCII character. */
export function decodeText(bytes: Buffer): string {
  const [first, second] = bytes;
  const bigEndian = (first === 0xfe && second === 0xff) || first === 0;
  const littleEndian = (first === 0xff && second === 0xfe) || second === 0;
  return new TextDecoder(bigEndian ? 'utf-16be' : littleEndian ? 'utf-16le' : 'utf-8').decode(bytes);
}
