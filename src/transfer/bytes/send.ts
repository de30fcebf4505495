import { malformedError } from '../../common/errors.js';
import type { SealedBody } from '../../storage/sealed-body.js';
import type { Body, Range, Reading } from '../../storage/storage.js';
import type { Attempt, Place } from '../engine/attempt.js';
import type { Engine } from '../engine/engine.js';
import { costOf } from '../engine/lanes.js';
import { type Digests, lengthOf } from './digests.js';
import { type Metering, metered } from './meter.js';
import type { Source } from './source.js';

/** One try at sending a range through the pipe. `send` gets the reading, and makes a body of it when it is ready. */
export function sendPiped<T>(
  source: Source,
  range: Range,
  to: Place,
  attempt: Attempt,
  send: (reading: Reading, bodyOf: (extras: Digests & Pick<Metering, 'reach' | 'tap' | 'check'>) => Body) => Promise<T>,
): Promise<T> {
  const { engine, place: from } = source;
  const length = range.end - range.start;
  const wake = attempt.idle();
  return source.piping(to.storage.traits?.borrowsChunks === true, async (pipe) => {
    wake();
    await engine.control.gate();
    const reading = await source.open(range, attempt);
    let isSent = false;
    const ending = (): void => {
      isSent = true;
    };
    const result = await send(reading, ({ md5, checksum, check, reach, tap }): SealedBody => {
      attempt.waitOn(to);
      const chunks = metered(engine, pipe(reading, range), attempt, { from, to, reach, tap, check, ending, length });
      return { length, md5, checksum, chunks, isSealed: true };
    });
    if (!isSent) throw confirmedEarly();
    engine.lanes.confirm(costOf(length));
    return result;
  });
}

/** One try at sending bytes that are in memory. */
export function sendHeld<T>(
  engine: Engine,
  held: readonly Buffer[],
  to: Place,
  attempt: Attempt,
  { md5, checksum, reach }: Digests & Pick<Metering, 'reach'>,
  send: (body: Body) => Promise<T>,
): Promise<T> {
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
  return send({ length, md5, checksum, bytes, chunks }).then((result) => {
    if (!isSent) throw confirmedEarly();
    reach?.(length);
    engine.lanes.confirm(costOf(length));
    return result;
  });
}

function confirmedEarly(): Error {
  return malformedError('a write was confirmed before all its bytes were sent');
}
