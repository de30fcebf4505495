import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BodyFault } from './faults.js';

/** The connection to the client under test. */
export interface ClientLine {
  closed: Promise<unknown>;
  isClosed(): boolean;
  cut(): void;
  reset(): void;
}

const NOTHING = Buffer.alloc(0);
// Lets the last bytes arrive first: a reset discards what its receiver has not read.
const SETTLE_MS = 20;

/** Copies a body to `sink` and ends it, unless the fault breaks the line first. */
export async function relayBody(body, sink: Writable, client: ClientLine, fault: BodyFault = {}) {
  const { cutAfter, resetAfter, endAfter, stallAfter, flipBitAt, bytesPerSecond } = fault;
  const marks = [cutAfter, resetAfter, endAfter, stallAfter, flipBitAt].filter((mark) => mark !== undefined);
  const largestPiece = bytesPerSecond ? Math.ceil(bytesPerSecond / 50) : Number.POSITIVE_INFINITY;
  const write = (piece: Buffer) => writeOrGiveUp(sink, piece, client, fault.idleTimeoutMs);
  let position = 0;
  let due = performance.now();

  for await (let piece of piecesOf(body, marks, largestPiece)) {
    // Sends the headers, even if no byte of the body will follow.
    if (position === 0 && marks.includes(0)) await write(NOTHING);
    if (position === endAfter) break;
    if (position === cutAfter || position === resetAfter) {
      await sleep(SETTLE_MS);
      return position === cutAfter ? client.cut() : client.reset();
    }
    if (position === stallAfter) await Promise.race([client.closed, fault.stallUntil?.() ?? client.closed]);
    if (position === flipBitAt) piece = Buffer.concat([Buffer.of(piece[0] ^ 1), piece.subarray(1)]);
    if (bytesPerSecond) {
      due = Math.max(due, performance.now() - 50) + (1000 * piece.length) / bytesPerSecond;
      if (due > performance.now()) await sleep(due - performance.now());
    }
    if (client.isClosed()) return;
    await write(piece);
    position += piece.length;
  }
  sink.end();
}

/** Cuts the chunks so that every mark is the start of a piece. */
async function* piecesOf(body, marks: number[], largest: number) {
  let position = 0;
  for await (let chunk of body) {
    while (chunk.length > 0) {
      const distances = marks.map((mark) => mark - position).filter((distance) => distance > 0);
      const size = Math.min(chunk.length, largest, ...distances);
      yield chunk.subarray(0, size);
      chunk = chunk.subarray(size);
      position += size;
    }
  }
}

function writeOrGiveUp(sink: Writable, piece: Buffer, client: ClientLine, idleTimeoutMs?: number) {
  return new Promise<void>((resolve) => {
    if (sink.destroyed) return resolve();
    const timer = idleTimeoutMs && setTimeout(client.cut, idleTimeoutMs);
    const settle = () => {
      clearTimeout(timer);
      sink.off('close', settle);
      resolve();
    };
    sink.on('close', settle).write(piece, settle);
  });
}
