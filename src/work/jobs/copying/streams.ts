import { Readable, Writable } from 'node:stream';
import type { WritableStream } from 'node:stream/web';
import { blame, CrossbucketError, usageError } from '../../../common/errors.js';
import { lastSegment } from '../../../common/keys.js';
import type { Location } from '../../../storage/location.js';
import type { ObjectInfo } from '../../../storage/storage.js';
import { Source } from '../../../transfer/bytes/source.js';
import type { Outcome } from '../../../transfer/outcome.js';
import type { Relay } from '../../../transfer/streams/relay.js';
import { Flight } from '../../tally.js';
import type { Context, End } from '../context.js';
import type { Handler } from '../dispatch.js';
import type { Destination } from './destination.js';
import { type Leg, reportLegs, settleLeg } from './report-legs.js';

export const STREAM_NAME = '-';

export function inputOf(location: Location): AsyncIterable<Uint8Array> | undefined {
  if (location === STREAM_NAME) return process.stdin;
  return typeof location === 'object' && Symbol.asyncIterator in Object(location)
    ? (location as AsyncIterable<Uint8Array>)
    : undefined;
}

export function outputOf(location: Location): Writable | undefined {
  if (location === STREAM_NAME) return process.stdout;
  const { getWriter, write, end } = Object(location) as Record<string, unknown>;
  if (typeof getWriter === 'function') return Writable.fromWeb(location as WritableStream).on('error', () => {});
  return typeof write === 'function' && typeof end === 'function' ? (location as Writable) : undefined;
}

/** Its reader must not wait for ever when the job ends without having written it. */
export function destroyUnlessEnded({ run, settings }: Context, output: Writable): void {
  const isLeftOpen = settings.dryRun || output === process.stdout || output === process.stderr;
  if (!isLeftOpen) run.onClose(() => output.writableEnded || output.destroy());
}

/** Writes the one object of a job to a stream. */
export function streamWriter({ run, engine, settings }: Context, source: End, relay: Relay, output: Writable): Handler {
  return {
    settle: () => false,
    costOf: () => 0,
    async handle({ name: key, source: found }, flight) {
      const object = found as ObjectInfo;
      const done = settings.dryRun
        ? undefined
        : await relay.fromObject(new Source(engine, source, object), key, output, flight);
      run.item({ action: 'copied', key, size: object.size, ...(done?.result[0] as Outcome | undefined) });
      return true;
    },
  };
}

/** Copies a stream of unknown length to other storages, or to another stream. */
export async function copyStream(
  context: Context,
  input: AsyncIterable<Uint8Array>,
  relay: Relay,
  to: Destination[] | Writable,
): Promise<void> {
  const { run, settings } = context;
  const key = Array.isArray(to) ? lastSegment(to[0]?.end.key ?? '') : STREAM_NAME;
  // It would pass for an empty object.
  if (input instanceof Readable && input.readableEnded)
    throw usageError('the stream has been read to its end already', 'Give a fresh one.', 'source');
  run.tally.objectsTotal = 1;
  run.discovered();
  // A read may wait for ever on a pipe, and would keep the process alive.
  if (input instanceof Readable) run.onClose(() => input.readableEnded || settings.dryRun || input.destroy());
  const flight = new Flight(run.tally, key, undefined);
  try {
    if (!Array.isArray(to)) {
      const [outcome] = settings.dryRun ? [] : await relay.fromStream(input, key, to, flight);
      return run.item({ action: 'copied', key, ...(outcome as Outcome | undefined) });
    }
    const legs = await Promise.all(
      to.map((dest) => plan(context, key, dest).catch((error): Leg => ({ dest, error: blame(error) }))),
    );
    const writing = settings.dryRun ? [] : legs.filter(({ target }) => target);
    const targets = writing.flatMap(({ target }) => target ?? []);
    const results = writing.length > 0 ? await relay.fromStream(input, key, targets, flight) : [];
    for (const [index, result] of results.entries()) settleLeg(writing[index] as Leg, result);
    if (!reportLegs(run, { key }, legs, to, false)) await run.control.gate();
  } catch (error) {
    run.fail({ key }, error);
    await run.control.gate();
  } finally {
    flight.land(!run.control.stopped);
    if (run.ending === 'suspended' && flight.bytesDone > 0 && run.counts.copied === 0) run.halt(interruptedError());
  }
}

async function plan({ run }: Context, name: string, dest: Destination): Promise<Leg> {
  const { end, policy, transfer } = dest;
  const existing = policy.looksFirst ? await policy.lookUp(end.key) : null;
  const stream = {
    key: name,
    size: Number.NaN,
    modified: Date.now(),
    version: '',
    attributes: { headers: {}, metadata: {} },
  };
  const decision = await policy.decide(name, stream, existing);
  await run.ready();
  return decision.write
    ? { dest, target: { link: transfer.link, key: end.key, createOnly: decision.createOnly } }
    : { dest, reason: decision.reason };
}

export function assertStreamable(
  { settings }: Context,
  dests: readonly End[],
  hasInput: boolean,
  hasOutput: boolean,
): void {
  const { verb, recursive, filesFrom, also, route } = settings;
  if (verb !== 'copy' || recursive || filesFrom)
    throw usageError('a stream is one object', 'Use it with cp, without -r.');
  if (route === 'server') throw usageError('--route server cannot copy a stream', 'Leave it out.');
  if (hasOutput && also) throw usageError('--also does not go with a stream as the destination', 'Leave one out.');
  const folder = hasInput ? dests.find(({ isFolder }) => isFolder) : undefined;
  if (folder) throw usageError(`a stream has no name, and ${folder.label} is a folder`, 'Name the object.', 'dest');
}

function interruptedError(): CrossbucketError {
  return new CrossbucketError('StreamInterrupted', 'a stream cannot be continued, and nothing of it was kept', {
    cure: 'Send it again from its start.',
  });
}
