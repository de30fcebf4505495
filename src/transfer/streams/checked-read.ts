import { CrossbucketError } from '../../common/errors.js';
import type { Evidence } from '../../plan/proof/evidence.js';
import type { Notebook } from '../../plan/proof/lessons.js';
import type { Layout } from '../../plan/proof/plan-object.js';
import { judgeRead, planRead, type ReadPlan } from '../../plan/proof/read.js';
import type { ReadCheck } from '../../plan/proof/standing.js';
import { InOrderHash } from '../bytes/in-order.js';
import { type Source, splitAfterFirstByte } from '../bytes/source.js';

interface CheckedRead {
  /** Each is the reader's to keep. The last comes only once the whole has been checked. */
  chunks: AsyncGenerator<Buffer>;
  /** Once `chunks` has ended. */
  passed(): ReadCheck;
}

/** Reads an object from start to end, and checks it against a digest of its own or, failing that, a second read. */
export function checkedRead(
  source: Source,
  known: Evidence,
  layout: Layout | undefined,
  notebook: Notebook,
): CheckedRead {
  const { engine, whole } = source;
  const terms = { isWary: engine.tuning.wary === true, isSourceLocal: source.isLocal };
  const plan = planRead(known, layout, terms, notebook.lessons);
  const begin = ({ algorithm, cut }: ReadPlan): InOrderHash =>
    new InOrderHash(algorithm, engine.hashes.begin(algorithm), known.size, cut);
  let passed: ReadCheck;

  async function check(planned: ReadPlan, found: string): Promise<void> {
    let { next, lesson } = judgeRead(planned, [found], notebook.lessons);
    if (next === 'again') {
      const again = begin(planned);
      for (const range of splitAfterFirstByte(whole))
        for await (const chunk of source.inOrder(range)) again.update(chunk);
      ({ next, lesson } = judgeRead(planned, [found, again.value()], notebook.lessons));
    }
    notebook.learn(lesson);
    if (next === 'damaged' || next === 'again') throw damagedError();
    passed = next;
  }

  async function* chunks(): AsyncGenerator<Buffer> {
    if (plan) await engine.hashes.prepare([plan.algorithm]);
    const hash = plan && begin(plan);
    for await (const chunk of source.inOrder()) {
      const own = Buffer.from(chunk);
      hash?.update(own);
      if (plan && hash?.position === known.size) await check(plan, hash.value());
      yield own;
    }
  }
  return { chunks: chunks(), passed: () => passed };
}

function damagedError(): Error {
  return new CrossbucketError('BadRead', 'the bytes were damaged on their way from the source', {
    side: 'source',
    cure: 'Check proxies and the network, then run again.',
  });
}
