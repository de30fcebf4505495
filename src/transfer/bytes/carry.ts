import { badDigestError, blame, malformedError } from '../../common/errors.js';
import { merged } from '../../common/merged.js';
import { KiB, MiB } from '../../common/units.js';
import { ALGORITHMS, ETAG, encodingOf, type Sums } from '../../plan/proof/algorithms.js';
import type { Delivery } from '../../plan/proof/judge.js';
import type { WritePlan } from '../../plan/proof/plan-write.js';
import type { SealedBody } from '../../storage/sealed-body.js';
import type { Body, ObjectDetails, Range, Reading, Receipt } from '../../storage/storage.js';
import type { Attempt, Place } from '../engine/attempt.js';
import type { Lease } from '../engine/buffer-pool.js';
import type { Engine } from '../engine/engine.js';
import { costOf } from '../engine/lanes.js';
import { metered, type Tap } from './meter.js';
import type { Source } from './source.js';

/** Short bodies flow by the hundred, and each one's TLS socket keeps room for two of its largest writes. */
const MAX_SLIM_LENGTH = 8 * MiB;
const MIN_BUFFER_TO_HALVE = 256 * KiB;

/** One request's worth of bytes on their way to a destination. */
export interface Carriage {
  engine: Engine;
  to: Place;
  /** Is given what the source's reply says of the object. */
  plan(details: ObjectDetails | undefined): WritePlan;
  /** `sums` are those that are known before the bytes go. */
  write(body: Body, sums: Sums, attempt: Attempt): Promise<Receipt>;
  /** Told how many bytes have gone out. */
  reach?: (position: number) => void;
}

/** Reads a range and writes it, with retries. It is held whole only if the plan asks for that, and `mayHold`. */
export function carryRange(
  carriage: Carriage,
  source: Source,
  range: Range,
  mayHold: boolean,
  tapFor?: () => Tap,
): Promise<Delivery> {
  const { engine, to } = carriage;
  const length = range.end - range.start;
  return source.leasing(mayHold ? length : 2 * engine.pool.bufferSize, (lease) => {
    let held: { plan: WritePlan; chunks: Buffer[]; sums: Sums } | undefined;
    return engine.retrier.run(to, async (attempt) => {
      try {
        if (!held) {
          lease.forget();
          const reading = await source.open(range, attempt);
          const plan = carriage.plan(reading.details);
          const preparing = engine.hashes.prepare(plan.hash);
          if (preparing) await preparing;
          if (plan.when !== 'first' || !mayHold)
            return await pipe(carriage, plan, { source, range, reading, lease }, attempt, tapFor?.());
          const chunks = source.takeIfArrived(reading, length) ?? (await source.fill(reading, length, lease, attempt));
          held = { plan, chunks, sums: checked(plan, sumsOf(engine, chunks, plan.hash)) };
        }
        return await sendHeld(carriage, held.plan, held.chunks, held.sums, attempt);
      } catch (error) {
        throw asFinalIfBadDigest(error, attempt);
      }
    });
  });
}

/** Writes bytes that are in memory, with retries. `known` gets the digests that are worked out, to spare the next caller. */
export async function carryHeld(
  carriage: Carriage,
  chunks: readonly Buffer[],
  known: Record<string, string | undefined> = {},
): Promise<Delivery> {
  const { engine, to } = carriage;
  const plan: WritePlan = { ...carriage.plan(undefined), when: 'first' };
  await engine.hashes.prepare(plan.hash);
  Object.assign(
    known,
    sumsOf(
      engine,
      chunks,
      plan.hash.filter((algorithm) => !known[algorithm]),
    ),
  );
  const sums = { ...plan.ahead, ...known };
  return engine.retrier.run(to, (attempt) =>
    sendHeld(carriage, plan, chunks, sums, attempt).catch((error) =>
      Promise.reject(asFinalIfBadDigest(error, attempt)),
    ),
  );
}

export function lengthOf(chunks: readonly Uint8Array[]): number {
  return chunks.reduce((sum, chunk) => sum + chunk.length, 0);
}

function sumsOf({ hashes }: Engine, chunks: readonly Uint8Array[], algorithms: readonly string[]): Sums {
  const summer = hashes.summer(algorithms);
  for (const chunk of chunks) summer.update(chunk);
  return summer.sums();
}

/** All the digests of these bytes. A second read will decide on a digest that may be none. */
function checked({ ahead, expect, when }: WritePlan, own: Sums): Sums {
  if (expect && own[expect.algorithm] !== expect.value && (expect.isSure || when !== 'twice')) {
    const what = expect.algorithm === ETAG ? 'their checksum or ETag' : `the stored ${expect.algorithm} checksum`;
    throw blame(badDigestError(`the bytes read do not match ${what}`), 'source');
  }
  return merged(ahead, own);
}

async function sendHeld(
  carriage: Carriage,
  plan: WritePlan,
  held: readonly Buffer[],
  sums: Sums,
  attempt: Attempt,
): Promise<Delivery> {
  const { engine, to, reach } = carriage;
  const length = lengthOf(held);
  const own = to.storage.traits?.borrowsChunks ? held : held.map((chunk) => Buffer.from(chunk));
  const bytes = own.length === 1 && !engine.tuning.bwlimit ? own[0] : undefined;
  let isSent = bytes !== undefined || length === 0;
  const ending = (): void => {
    isSent = true;
  };
  const chunks = {
    [Symbol.asyncIterator]: () => metered(engine, own, attempt, { from: to, to, reach, ending, length }),
  };
  attempt.waitOn(to);
  const receipt = await carriage.write(
    { length, md5: sums[ETAG], checksum: checksumOf(plan, sums), bytes, chunks },
    sums,
    attempt,
  );
  if (!isSent) throw confirmedEarly();
  reach?.(length);
  engine.lanes.confirm(costOf(length));
  return { plan, sums, receipt };
}

interface Opened {
  source: Source;
  range: Range;
  reading: Reading;
  lease: Lease;
}

async function pipe(
  carriage: Carriage,
  plan: WritePlan,
  opened: Opened,
  attempt: Attempt,
  otherTap: Tap | undefined,
): Promise<Delivery> {
  const { engine, to, reach } = carriage;
  const { source, range, lease } = opened;
  const { when, hash, checksum: algorithm } = plan;
  const length = range.end - range.start;
  let { reading } = opened;
  let sums = plan.ahead;
  if (when !== 'during') {
    const first = engine.hashes.summer(hash);
    await source.drain(reading, length, lease, attempt, first.update);
    sums = checked(plan, first.sums());
    reading = await source.open(range, attempt, !source.isLocal);
  }
  const summer = engine.hashes.summer(when === 'first' ? [] : hash);
  const check = (): void => {
    const own = summer.sums();
    if (when === 'during') sums = checked(plan, own);
    else if (hash.some((name) => own[name] && own[name] !== sums[name])) {
      throw blame(badDigestError('the bytes differ each time they are read'), 'source');
    }
  };
  const tap: Tap = (chunk) => {
    summer.update(chunk);
    otherTap?.(chunk);
  };
  let isSent = false;
  const ending = (): void => {
    isSent = true;
  };
  const { borrowsChunks } = to.storage.traits ?? {};
  const isSlim = length < MAX_SLIM_LENGTH && engine.pool.bufferSize >= MIN_BUFFER_TO_HALVE;
  const flow = source.flow(reading, length, borrowsChunks ? lease : undefined, isSlim);
  const chunks = metered(engine, flow, attempt, { from: source.place, to, reach, tap, check, ending, length });
  const body: SealedBody = { length, md5: sums[ETAG], checksum: checksumOf(plan, sums), chunks, isSealed: true };
  const passing = (name: string): (() => Buffer) | undefined =>
    hash.includes(name) ? () => Buffer.from(sums[name] as string, encodingOf(name)) : undefined;
  body.passing = { md5: passing(ETAG), crc32: passing('crc32') };
  if (algorithm && !body.checksum) {
    const valueLength = 4 * Math.ceil((ALGORITHMS[algorithm]?.bytes ?? 0) / 3);
    body.trailer = { algorithm, valueLength, value: () => sums[algorithm] as string };
  }
  try {
    attempt.waitOn(to);
    const receipt = await carriage.write(body, sums, attempt);
    if (!isSent) throw confirmedEarly();
    engine.lanes.confirm(costOf(length));
    return { plan, sums, receipt };
  } finally {
    // A writer that gives up need not have closed its body.
    flow.return(undefined).catch(() => {});
  }
}

function checksumOf({ checksum: algorithm }: WritePlan, sums: Sums): Body['checksum'] {
  const value = algorithm && sums[algorithm];
  return value ? { algorithm, value } : undefined;
}

/** The same bytes sent again may well be the same wrong bytes, so it is for the judge. */
function asFinalIfBadDigest(error: unknown, attempt: Attempt): Error {
  const failure = blame(attempt.reason ?? error);
  if (failure.code === 'BadDigest') failure.action = 'fail';
  return failure;
}

function confirmedEarly(): Error {
  return malformedError('a write was confirmed before all its bytes were sent');
}
