import { badDigestError, blame, CrossbucketError, codeOf, ignoring } from '../../common/errors.js';
import { merged } from '../../common/merged.js';
import { checkableIn, ETAG, type Sums } from '../../plan/proof/algorithms.js';
import { type Delivery, judgeRefusal, judgeWrite } from '../../plan/proof/judge.js';
import { type HeldPart, sumsIn } from '../../plan/proof/judge-parts.js';
import { takesChecksum } from '../../plan/proof/lessons.js';
import type { UploadPlan } from '../../plan/proof/plan-object.js';
import { planPart, type WritePlan } from '../../plan/proof/plan-write.js';
import type { Multipart, Part, PartPlace, Upload } from '../../storage/multipart.js';
import type { Body, ObjectDetails, Receipt, WriteOptions } from '../../storage/storage.js';
import { type Carriage, carryHeld } from '../bytes/carry.js';
import { Source } from '../bytes/source.js';
import type { Attempt } from '../engine/attempt.js';
import type { Link, Target } from '../link.js';

const MAX_ROUNDS = 5;
const WRONG_MD5 = '0'.repeat(32);

export type Carry = (carriage: Carriage, isSuspect: boolean) => Promise<Delivery>;
export type Judged = Delivery & { isConfirmed: boolean };

export type SentPart = Part & HeldPart;

/** An open upload, as far as sending a part needs it. */
export interface PartSite {
  link: Link;
  multipart: Multipart;
  upload: Upload;
  plan: UploadPlan;
}

/** What one request is about to carry. */
type Sending = Omit<Delivery, 'receipt'>;

interface Writing extends Pick<Carriage, 'reach'> {
  carry: Carry;
  plan(details: ObjectDetails | undefined, isSuspect: boolean): WritePlan;
  write(body: Body, sending: Sending, attempt: Attempt): Promise<Receipt>;
  /** Whether the destination has the right bytes, though its ETag is not their MD5. */
  ask(delivery: Delivery): Promise<boolean>;
}

export interface ObjectWriting extends Pick<Writing, 'carry' | 'plan' | 'reach'> {
  /** `sums` are those known before the bytes go. */
  options(sums: Sums): Promise<WriteOptions> | WriteOptions;
}

/** Writes an object with one call, again and again until the destination confirms it. */
export async function putObject(
  target: Target,
  { carry, plan, reach, options: optionsFor }: ObjectWriting,
): Promise<Judged> {
  const { link, key } = target;
  const tries: Sending[] = [];
  let options: WriteOptions | undefined;
  let hasLanded = false;
  const write: Writing['write'] = async (body, sending, attempt) => {
    const making = optionsFor(sending.sums);
    options = making instanceof Promise ? await attempt.idleUntil(making) : making;
    const waiting = link.beforeWrite(key, options, 'write', body.checksum?.algorithm);
    if (waiting) await attempt.idleUntil(waiting);
    attempt.throwIfAborted();
    if (body.checksum && takesChecksum(link.lessons, body.checksum.algorithm) === false) body.checksum = undefined;
    tries.push(sending);
    // What is there by now is our own, and wrong.
    const replacing = hasLanded ? merged(options, { createOnly: false }) : options;
    const receipt = await link.to.storage.write(key, body, replacing, attempt);
    hasLanded = true;
    return receipt;
  };
  let judged: Judged;
  try {
    judged = await untilJudged(link, { carry, plan, reach, write, ask: (delivery) => holdsOrLoses(target, delivery) });
  } catch (error) {
    // A write that may create only meets its own first try, when the reply to that was lost.
    const repeat = codeOf(error) === 'ObjectExists' && tries.length > 1 && tries.at(-1);
    if (!repeat || !(await readBack(target, repeat.sums))?.isRight) throw error;
    judged = { ...repeat, receipt: {}, isConfirmed: true };
  } finally {
    link.endTrial();
  }
  const finishing = link.afterWrite(key, options as WriteOptions, 'write');
  if (finishing) await finishing;
  return judged;
}

/** Writes a part, again and again until the destination confirms it. */
export async function putPart(
  site: PartSite,
  place: PartPlace & { size: number },
  carry: Carry,
  { reach, isSuspect = false }: Pick<Carriage, 'reach'> & { isSuspect?: boolean },
): Promise<SentPart> {
  const { link, multipart, upload } = site;
  const { number, offset, size } = place;
  const writing: Writing = {
    carry,
    reach,
    plan: (_details, isDoubted) => planPart(site.plan, isDoubted, link.terms, link.lessons),
    write: (body, _sending, attempt) => multipart.putPart(upload, { number, offset }, body, attempt),
    ask: () => checksMd5(site, number),
  };
  const { receipt, sums, isConfirmed } = await untilJudged(link, writing, isSuspect);
  const md5 = sums[ETAG] ?? sumsIn(receipt, link.lessons)[ETAG];
  return { ...receipt, number, size, sums: { ...sums, [ETAG]: md5 }, isUnconfirmed: !isConfirmed };
}

/** Whether the server refuses one byte with a wrong MD5. If it takes that, it replaces a part that is sent again anyway. */
export function checksMd5({ link, multipart, upload, plan }: PartSite, number: number): Promise<boolean> {
  const { engine, to, terms, lessons } = link;
  // In an upload that was begun with a checksum, a part without one is refused before its MD5 is looked at.
  const probe: Carriage = {
    engine,
    to,
    plan: () => planPart(plan, true, terms, lessons),
    write: (body, _sums, attempt) => multipart.putPart(upload, { number, offset: 0 }, body, attempt),
  };
  link.checksMd5 ??= carryHeld(probe, [Buffer.alloc(1)], { [ETAG]: WRONG_MD5 }).then(
    () => false,
    (error) => {
      if (codeOf(error) === 'BadDigest') return true;
      link.checksMd5 = undefined;
      throw error;
    },
  );
  return link.checksMd5;
}

async function untilJudged(link: Link, writing: Writing, isFirstSuspect = false): Promise<Judged> {
  const { carry, plan, write, reach, ask } = writing;
  let isSuspect = isFirstSuspect;
  let last: WritePlan | undefined;
  const carriage: Carriage = {
    engine: link.engine,
    to: link.to,
    reach,
    plan(details) {
      last = plan(details, isSuspect);
      return last;
    },
    write: (body, sums, attempt) => write(body, { plan: last as WritePlan, sums }, attempt),
  };
  for (let round = 1; ; round++) {
    let delivery: Delivery | undefined;
    let refusal: unknown;
    try {
      delivery = await carry(carriage, isSuspect);
    } catch (error) {
      refusal = error;
    }
    const judgement = delivery
      ? judgeWrite(delivery, link.terms, link.lessons)
      : judgeRefusal(codeOf(refusal), last, link.lessons);
    if (!judgement) throw refusal;
    const { next, lesson } = judgement;
    link.learn(lesson);
    const isCleared = next === 'ask' && (await ask(delivery as Delivery));
    if (isCleared) link.learn({ opaqueEtags: true });
    if (isCleared || next === 'confirmed' || next === 'unconfirmed') {
      return Object.assign(delivery as Delivery, { isConfirmed: next !== 'unconfirmed' });
    }
    if (round === MAX_ROUNDS) {
      const failure = blame(refusal ?? badDigestError('the destination stored different bytes than were sent'), 'dest');
      throw Object.assign(failure, { action: 'fail' });
    }
    isSuspect ||= next !== 'again';
  }
}

/** Reads the object back, and deletes it if the server has stored wrong bytes. */
async function holdsOrLoses(target: Target, { sums, receipt }: Delivery): Promise<boolean> {
  const { link, key } = target;
  const stored = await readBack(target, sums);
  if (!stored) {
    throw new CrossbucketError('Unconfirmed', "the destination's ETag is not the MD5 of what was sent", {
      side: 'dest',
      cure: 'Give this side permission to read objects too, so that the copy can be read back.',
    });
  }
  if (!stored.isRight && stored.sums[ETAG] === receipt.md5) {
    const wrong = [{ key, version: stored.version }];
    await link.engine.retrier.run(link.to, (attempt) => link.to.storage.delete(wrong, attempt), { tidying: true });
  }
  return stored.isRight;
}

async function readBack(
  { link, key }: Target,
  sent: Sums,
): Promise<{ isRight: boolean; sums: Sums; version: string } | undefined> {
  const object = await link.engine.stat(link.to, key).catch(ignoring('AccessDenied'));
  const algorithms = checkableIn(sent);
  if (!object || algorithms.length === 0) return undefined;
  const copy = new Source(link.engine, link.to, object);
  const sums = await copy.digest(copy.whole, algorithms);
  return { isRight: algorithms.every((name) => sums[name] === sent[name]), sums, version: object.version };
}
