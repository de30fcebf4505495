import { createReadStream } from 'node:fs';
import { codeOf, messageOf, usageError } from './errors.js';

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
    const reason = codeOf(error) === 'ENOENT' ? 'no such file' : messageOf(error);
    throw usageError(`${option}: cannot read ${path} (${reason})`, 'Check the path.');
  }
  if (size > maxBytes) throw usageError(`${option}: ${path} is larger than ${maxBytes} bytes`, 'Check the path.');
  return Buffer.concat(chunks);
}

/** UTF-8 or UTF-16, with or without a byte-order mark, for text that starts with an ASCII character. */
export function decodeText(bytes: Buffer): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

function encodingOf([first, second]: Buffer): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return 'utf-8';
}
