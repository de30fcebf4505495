import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { PutObjectCommand } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Pipe } from '../../../src/index.js';
import { contentsOf, createBucket, MiB, seededBytes } from '../../support/index.js';

const RUNS = { seed: 1, numRuns: 200 };
const LARGEST_CHUNK = 100;
const shapes = fc.record({
  chunkSizes: fc.array(fc.nat(LARGEST_CHUNK), { maxLength: 30 }),
  bufferSize: fc.integer({ min: 1, max: 150 }),
  slowSource: fc.boolean(),
  slowReader: fc.boolean(),
});

/** Hands out the same memory for every chunk, as a file reader may. */
function sourceOf({ chunkSizes, slowSource }) {
  const bytes = seededBytes(chunkSizes.reduce((sum, size) => sum + size, 0));
  const source = { bytes, given: 0, isClosed: false, chunks: chunks() };
  async function* chunks() {
    const reused = Buffer.alloc(LARGEST_CHUNK);
    try {
      for (const size of chunkSizes) {
        if (slowSource) await turn();
        bytes.copy(reused, 0, source.given, source.given + size);
        source.given += size;
        yield reused.subarray(0, size);
      }
      if (slowSource) await turn();
    } finally {
      source.isClosed = true;
    }
  }
  return source;
}

async function drain(pipe, { slowReader }, onChunk = (_taken) => {}) {
  const chunks = [];
  let error: unknown;
  try {
    for await (const chunk of pipe) {
      chunks.push(chunk);
      if (slowReader) await turn();
      onChunk(Buffer.concat(chunks).length);
    }
  } catch (thrown) {
    error = thrown;
  }
  return { bytes: Buffer.concat(chunks), error };
}

test('the bytes come out as they went in, whatever the chunks, buffers and pace', () =>
  fc.assert(
    fc.asyncProperty(shapes, fc.boolean(), async (shape, knowsLength) => {
      const { bytes, chunks } = sourceOf(shape);
      const pipe = new Pipe(chunks, { bufferSize: shape.bufferSize, length: knowsLength ? bytes.length : undefined });
      const result = await drain(pipe, shape);
      expect(result.error).toBeUndefined();
      expect(result.bytes.equals(bytes)).toBe(true);
    }),
    RUNS,
  ));

test('a short or long source is an error, and the reader never gets the full length', () =>
  fc.assert(
    fc.asyncProperty(shapes, fc.constantFrom(-150, -7, -1, 1, 7, 150), async (shape, offBy) => {
      const source = sourceOf(shape);
      const length = source.bytes.length + offBy;
      fc.pre(length >= 0);
      const { bytes, error } = await drain(new Pipe(source.chunks, { bufferSize: shape.bufferSize, length }), shape);
      expect(error).toMatchObject({ code: 'LengthMismatch' });
      expect(bytes.length).toBeLessThan(Math.max(1, length));
      await expect.poll(() => source.isClosed, { interval: 1 }).toBe(true);
    }),
    { ...RUNS, numRuns: 100 },
  ));

test('it reads ahead by no more than two buffers and the chunk in hand', () =>
  fc.assert(
    fc.asyncProperty(shapes, async (shape) => {
      const source = sourceOf(shape);
      const leads = [0];
      const pipe = new Pipe(source.chunks, { bufferSize: shape.bufferSize });
      await drain(pipe, { slowReader: true }, (taken) => leads.push(source.given - taken));
      expect(Math.max(...leads)).toBeLessThanOrEqual(2 * shape.bufferSize + LARGEST_CHUNK);
    }),
    RUNS,
  ));

test('one buffer fills while the other drains', async () => {
  const source = sourceOf({ chunkSizes: Array(10).fill(10), slowSource: true });
  const pipe = new Pipe(source.chunks, { bufferSize: 20 });
  await once(pipe, 'readable');
  await expect.poll(() => source.given).toBe(40);
  pipe.destroy();
});

test("the source's error reaches the reader, even when it comes before the first read", async () => {
  const source = new PassThrough();
  const pipe = new Pipe(source);
  source.destroy(new Error('broken'));
  await turn();
  await expect(buffer(pipe)).rejects.toThrow('broken');
});

test('destroying it closes a source that is silent or was never read', async () => {
  const silent = new PassThrough();
  const reading = new Pipe(silent).resume();
  await turn();
  reading.destroy();
  expect(silent.destroyed).toBe(true);

  const cancelled = new Promise((cancel) => new Pipe(new ReadableStream({ cancel: () => cancel(true) })).destroy());
  expect(await cancelled).toBe(true);
});

test('text and impossible options are refused', async () => {
  await expect(buffer(new Pipe(Readable.from(['text'])))).rejects.toThrow('not a Uint8Array');
  for (const options of [{ bufferSize: 0 }, { length: -1 }, { length: 1.5 }]) {
    expect(() => new Pipe(Readable.from([]), options)).toThrow(RangeError);
  }
});

test("it serves as the body of the SDK's uploads, and a wrong length stores nothing", async () => {
  const bytes = seededBytes(5 * MiB + 1);
  const bucket = await createBucket('bob');
  const body = (length) => new Pipe(Readable.from([bytes.subarray(0, 7), bytes.subarray(7)]), { length });
  const upload = (Key, length) =>
    new Upload({ client: bucket.client, params: { Bucket: bucket.name, Key, Body: body(length) } }).done();

  await bucket.send(PutObjectCommand, { Key: 'put', Body: body(bytes.length), ContentLength: bytes.length });
  await upload('parts', bytes.length);
  await expect(upload('long', bytes.length - 1)).rejects.toThrow('is longer than');
  expect(await bucket.contents()).toEqual(contentsOf({ put: bytes, parts: bytes }));
});
