import type { Evidence } from '../../plan/proof/evidence.js';
import { judgeWhole } from '../../plan/proof/judge.js';
import { isStampedWhole, planWhole } from '../../plan/proof/plan-write.js';
import { asPortable } from '../../storage/portable.js';
import type { ObjectDetails } from '../../storage/storage.js';
import { carryRange } from '../bytes/carry.js';
import type { Source } from '../bytes/source.js';
import { reachOf } from '../gauge.js';
import type { Copy, Link, Target } from '../link.js';
import { type Outcome, outcomeOf } from '../outcome.js';
import { putObject } from './judged-write.js';

/** Copies an object with one write, on whichever thread has the least to do. */
export function streamWhole(copy: Copy): Promise<Outcome> {
  const { source, link, key, createOnly, gauge } = copy;
  const { engine, origin, index } = link;
  const { size } = source.object;
  const here = (): Promise<Outcome> => writeWhole(copy, source, reachOf(gauge));
  if (origin.journal.owes(index, key)) return here();
  return engine.threads.run({
    about: [link],
    room: () => (mayHold(link, source, source.evidence(), false) ? size : 2 * engine.pool.bufferSize),
    task: () => ({ name: 'whole', object: source.described, key, createOnly }),
    advance: (bytes) => gauge.add(bytes),
    onLost: () => asPortable(link.to.storage)?.forsake?.(key),
    here,
  });
}

/** What a listing does not tell of the object comes with the reply to the read. */
export async function writeWhole(target: Target, source: Source, reach: (position: number) => void): Promise<Outcome> {
  const { link, createOnly } = target;
  const { terms } = link;
  const { size } = source.object;
  let known = source.evidence();
  const judged = await putObject(target, {
    reach,
    carry: (carriage, isSuspect) => carryRange(carriage, source, source.whole, mayHold(link, source, known, isSuspect)),
    plan(details, isSuspect) {
      known = source.evidence(details);
      return planWhole(known, isSuspect, terms, link.lessons);
    },
    options: (sums) =>
      link.optionsFor(known as Evidence & ObjectDetails, createOnly, isStampedWhole(known, sums, terms, link.lessons)),
  });
  const { next, lesson } = judgeWhole(known, judged, terms, link.lessons);
  link.learn(lesson);
  return outcomeOf('stream', next, size, judged.receipt.version);
}

/** Until the reply tells how an object will be sent, the last one stands for it. */
function mayHold({ terms, lessons }: Link, source: Source, known: Evidence, isSuspect: boolean): boolean {
  if (known.size <= terms.bufferSize) return true;
  const isForeseen = known.attributes || known.isFile || terms.isDirect;
  return (
    (isForeseen ? planWhole(known, isSuspect, terms, lessons).when === 'first' : !lessons.flows) &&
    source.canHold(known.size)
  );
}
