import { readdirSync } from 'node:fs';
import { beforeAll, vi } from 'vitest';
import type { Work } from '../../src/index.js';
import { createBucket, KiB, MiB, seededBytes, startFaultProxy, type TestBucket } from '../support/index.js';
import type { S3Request } from '../support/proxy/s3-request.js';

export const PART = 5 * MiB;
export type FaultProxy = Awaited<ReturnType<typeof startFaultProxy>>;

/** One object for each way that bytes take. With `partSize: PART`, `whole` is cut although it was stored by one PUT. */
export const SHAPES = {
  small: seededBytes(2 * KiB, 'small'),
  piped: seededBytes(600 * KiB, 'piped'),
  parts: seededBytes(PART + 2 * KiB, 'parts'),
  whole: seededBytes(PART + 2 * KiB, 'whole'),
};

/** Stores the objects whose keys start with `parts` in parts. */
export async function fill(bucket: TestBucket, objects: Record<string, Buffer | string>) {
  const put = ([key, content]) => bucket.put(key, content, key.startsWith('parts') ? { partSize: PART } : {});
  await Promise.all(Object.entries(objects).map(put));
  return bucket;
}

/**
 * Gives the tests of a file one source of alice's to read. The function returned gives each of them a proxy,
 * an empty bucket of bob's, and the options that stream through that proxy.
 */
export function sharingSource(objects: Record<string, Buffer | string>) {
  let source: TestBucket;
  beforeAll(async () => {
    source = await fill(await createBucket('alice'), objects);
  });
  return () => stageFor(source);
}

export async function stageFor(source: TestBucket) {
  const [proxy, dest] = await Promise.all([startFaultProxy(), createBucket('bob')]);
  return { source, dest, proxy, options: { endpointUrl: proxy.url, route: 'stream' as const, partSize: PART } };
}

/** The summary with the items and warnings, also of a work that fails. */
export async function outcomeOf(work: Work) {
  const [items, warnings] = [[], []];
  work.on('item', (item) => items.push(item));
  work.on('message', ({ level, text }) => level === 'warning' && warnings.push(text));
  const summary = await work.run().catch((error) => error.result ?? Promise.reject(error));
  return { ...summary, items, warnings };
}

export const byKey = (items, pick) => Object.fromEntries(items.map((item) => [item.key, pick(item)]));

/** The part that a request reads, writes or copies. */
export function partOf({ operation, partNumber, headers }: S3Request) {
  if (operation.startsWith('UploadPart')) return partNumber;
  const start = operation === 'GetObject' ? /\d+/.exec(headers.range ?? '')?.[0] : undefined;
  return start && Math.floor(Number(start) / PART) + 1;
}

/** With a concurrency of 1, the parts before this one are finished once the rule has fired. */
export const holdPart = (proxy: FaultProxy, number: number) =>
  proxy.on({ when: (request) => partOf(request) === number }, { hang: true });

/** The parts that got an answer, once per answer. */
export const partsServed = (proxy: FaultProxy, operation: string) =>
  proxy
    .seen(operation)
    .filter(({ status }) => status < 300)
    .map(partOf)
    .sort();

/** Suspends a work as it comes to this part. */
export async function suspendAtPart(work: Work, proxy: FaultProxy, number: number) {
  const held = holdPart(proxy, number);
  const running = work.run();
  await Promise.race([held.fired, running]);
  const summary = await work.suspend();
  held.remove();
  return summary;
}

export const journalsIn = (folder: string) =>
  readdirSync(folder).filter((name) => /^crossbucket-job.*json$/.test(name));

export const until = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 30_000, interval: 10 });
