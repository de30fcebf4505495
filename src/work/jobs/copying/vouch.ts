import { blame, CrossbucketError } from '../../../common/errors.js';
import { stampOn } from '../../../plan/proof/evidence.js';
import type { ObjectInfo } from '../../../storage/storage.js';
import { sameBytes } from '../../../transfer/bytes/matching.js';
import { Source } from '../../../transfer/bytes/source.js';
import type { Target } from '../../../transfer/link.js';
import { unprovenError } from '../../../transfer/outcome.js';
import { withdraw } from '../../../transfer/routes/withdraw.js';
import type { Context, End } from '../context.js';
import type { Leg } from './report-legs.js';

export interface Vouching {
  /** A copy that no digest confirms is read back, whatever the options. */
  readsBack?: boolean;
}

/** Deals with a leg that nothing proves: a move, a lock and `--checksum` read the copy back, and `--require-proof` fails it. */
export async function vouchFor(
  { engine, settings }: Context,
  source: End,
  object: ObjectInfo,
  leg: Leg,
  { readsBack }: Vouching = {},
): Promise<void> {
  const { dest, target, reason } = leg;
  const recodes = dest.transfer.link.origin.recoding !== undefined;
  if (target && (settings.verb === 'move' || target.getsLock || ((readsBack || settings.checksum) && !recodes))) {
    const failure = await (recodes
      ? unconfirmedError()
      : readBack(new Source(engine, source, object), target, leg.version).catch(blame));
    if (failure) leg.error = failure;
    else leg.unproven = false;
  } else if (settings.requireProof) {
    leg.error = unprovenError(
      target ? 'it was copied, but no checksum or ETag confirms the copy' : `it was left as it is (${reason})`,
    );
  }
}

/** Once a copy has been judged, it gets what is preserved. Returns a promise only if there is something to do. */
export function finishLeg(leg: Leg, object: ObjectInfo): Promise<void> | undefined {
  const { dest, target, delivery, isThere, error } = leg;
  const key = target?.key ?? isThere;
  if (error || key === undefined) return undefined;
  const guard = (): Promise<void> | undefined => dest.annotationGuard?.check(object, key);
  return target && delivery ? delivery.afterWrite(object, leg).then(guard) : guard();
}

async function readBack(
  source: Source,
  target: Target,
  version: string | undefined,
): Promise<CrossbucketError | undefined> {
  const { engine, to } = target.link;
  const there = await engine.stat(to, target.key);
  if (there && (await sameBytes(source, new Source(engine, to, there)))) return undefined;
  if (there && stampOn(there)) await withdraw(target, version);
  return unconfirmedError();
}

function unconfirmedError(): CrossbucketError {
  return new CrossbucketError('Unconfirmed', 'the copy could not be confirmed', {
    side: 'dest',
    cure: 'Run again with --overwrite always.',
  });
}
