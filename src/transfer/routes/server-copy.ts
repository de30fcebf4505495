import { allEnded } from '../../common/deferred.js';
import { CrossbucketError, changedError, ignoring } from '../../common/errors.js';
import { MiB } from '../../common/units.js';
import type { Evidence } from '../../plan/proof/evidence.js';
import { type CopyOrder, judgeCopy, judgeReplacement } from '../../plan/proof/judge-copy.js';
import { judgeCopiedParts, matchOf, sumsIn } from '../../plan/proof/judge-parts.js';
import { isWorthStreaming, keepsChecksum, planCopy } from '../../plan/proof/plan-copy.js';
import type { Findings } from '../../plan/proof/plan-object.js';
import { type Standing, standingOnServer } from '../../plan/proof/standing.js';
import type { Copier, PartCopier } from '../../storage/fast-paths.js';
import type { Receipt } from '../../storage/storage.js';
import { spread } from '../engine/spread.js';
import { reachOf } from '../gauge.js';
import type { Copy } from '../link.js';
import { type Outcome, outcomeOf } from '../outcome.js';
import { type PartUpload, type Piece, piecesOf } from '../resume/part-upload.js';
import { copyInParts, type Known, survey } from './in-parts.js';
import type { Way } from './way.js';
import { withdraw } from './withdraw.js';

export const CHECKSUM_DROPPED =
  'this server drops the stored checksum of some objects that it copies itself. --route stream keeps it.';

/** Copies with one call. `known` is the source, which has attributes if it was looked up. */
export async function copyWhole(copy: Copy, { copier, isForced }: Way, known: Evidence): Promise<Outcome> {
  const { source, link, key, gauge, createOnly } = copy;
  const { engine, to, isOntoItself } = link;
  // Ceph gives a plain copy its source's retention, before anything has proven it.
  const mayLock = copy.getsLock === true && !copier.isPinned;
  const plan = planCopy(known, copier, link.changesAttributes || isOntoItself || mayLock, link.terms, link.lessons);
  if (plan.dropsChecksum && !isForced) loseChecksum(copy, known, {}, 'stream');
  const replacing = plan.replaces ? await link.optionsFor(known as Known, createOnly, plan.isStamped) : undefined;
  const doubted = copier.isPinned ? undefined : replacing?.attributes;
  if (doubted && judgeReplacement(known as Known, doubted, undefined, link.lessons).next === 'ignored')
    throw ignoredError();

  const options = link.copyOptions(createOnly, known, replacing);
  const reach = reachOf(gauge);
  const pace = (bytesDone: number): Promise<void> | undefined => {
    reach(bytesDone);
    return engine.control.gate();
  };
  if (replacing) await link.beforeWrite(key, replacing, 'copy');
  const receipt = await engine.retrier.run(
    to,
    (attempt) => copier.copy(source.object, key, options, Object.assign(attempt, { pace })),
    { slow: true },
  );
  reach(known.size);
  // Should another route have to follow, what is there is our own.
  copy.createOnly = false;

  const order = { isPinned: copier.isPinned === true || isOntoItself, wasReplaced: plan.replaces, doubted };
  const standing = receipt ? await judged(copy, known, receipt, order, isForced) : standingOnServer(undefined, true);
  if (replacing) await link.afterWrite(key, replacing, 'copy');
  return outcomeOf('server', standing, known.size, receipt?.version);
}

async function judged(
  copy: Copy,
  first: Evidence,
  { etag, md5, checksum, version = '' }: Receipt,
  order: CopyOrder,
  isForced: boolean,
): Promise<Standing> {
  const { link, key } = copy;
  const opaqueEtag = !md5 || link.lessons.opaqueEtags;
  const told: Evidence = { key, size: first.size, modified: 0, version, etag, checksum, opaqueEtag };
  let [known, made] = [first, told];
  let { next, lesson } = judgeCopy(known, made, order, link.lessons);
  while (next === 'look') {
    const closed = (error: unknown): Evidence => ignoring('AccessDenied')(error) ?? { ...told, isClosed: true };
    const there = await link.engine.stat(link.to, key).catch(closed);
    if (!there) throw new CrossbucketError('CopyMismatch', 'the server reported a copy that is not there');
    made = there;
    if (!known.attributes || (!order.isPinned && etag !== known.etag)) known = await unchanged(copy, known);
    ({ next, lesson } = judgeCopy(known, made, order, link.lessons));
  }
  link.learn(lesson);
  if (typeof next === 'string') {
    // A later run would take it for finished.
    if (order.wasReplaced) await withdraw(copy, next === 'ignored' ? made.version : version);
    throw next === 'ignored' ? ignoredError() : mismatchError();
  }
  // A second write of an old version would stand twice in the copy's history.
  if (next.lostChecksum) loseChecksum(copy, known, {}, isForced || known.versionId ? 'warn' : 'stream');
  return next;
}

export async function copyParts(copy: Copy, way: Way): Promise<Outcome> {
  const { engine, to } = copy.link;
  const { copier, works, isForced } = way;
  const { multipart, preflight } = copier.parts as PartCopier;
  const asking =
    preflight && !works && !isForced && engine.retrier.run(to, (attempt) => preflight(copy.source.object, attempt));
  const [found] = await allEnded([survey(copy), asking]);
  const { known } = found;
  return copyInParts(copy, found, {
    via: copier.name,
    multipart,
    whole: () => copyWhole(copy, way, known),
    approve(plan, findings) {
      if (!keepsChecksum(known, plan)) loseChecksum(copy, known, findings, isForced ? 'warn' : 'stream');
    },
    async fill(upload, findings) {
      await copyMissing(copy, upload, way);
      return judgedParts(copy, known, upload, findings, copier);
    },
  });
}

async function judgedParts(
  copy: Copy,
  known: Known,
  upload: PartUpload,
  findings: Findings,
  { isPinned = false }: Copier,
): Promise<Standing | Findings> {
  const { source, link } = copy;
  const { layouts } = link.origin;
  const parts = upload.inOrder();
  const match = matchOf(known, parts);
  if (match?.parts && findings.layout?.rivals) layouts.confirm(upload.record.cut);
  const layout = match || findings.isLayoutLost ? findings.layout : await layouts.certain(source, findings.layout);
  const found = { ...findings, layout, match, wasSampled: findings.layout?.isSampled, isPinned };
  const { next, lesson } = judgeCopiedParts(known, upload.record, parts, found, link.terms, link.lessons);
  link.learn(lesson);
  if (next === 'mismatch') throw mismatchError();
  // Some servers ignore the condition on the source, and would splice two versions.
  if ('proof' in next && !match) await unchanged(copy, known);
  return next;
}

export async function copyPiece(
  { source, link, gauge }: Copy,
  upload: PartUpload,
  copier: PartCopier,
  piece: Piece,
): Promise<void> {
  const { engine, to } = link;
  const { number, size, range } = piece;
  const receipt = await engine.retrier.run(
    to,
    (attempt) => copier.copyPart(upload.upload, piece, source.object, range, attempt),
    { slow: true },
  );
  upload.add({ ...receipt, number, size, sums: sumsIn(receipt, link.lessons) });
  engine.lanes.confirm(MiB);
  gauge.add(size);
}

async function copyMissing(copy: Copy, upload: PartUpload, way: Way): Promise<void> {
  const { source, link, gauge } = copy;
  const { engine } = link;
  const copyPieces = (pieces: Piece[]): Promise<void> =>
    spread(engine, pieces, engine.tuning.hurried ? MiB : 0, async (piece) => {
      await copyPiece(copy, upload, way.copier.parts as PartCopier, piece);
      way.confirm();
    });
  for (const { size } of upload.parts.values()) gauge.credit(size);
  const missing = piecesOf(source.object.size, upload.record).filter(({ number }) => !upload.parts.has(number));
  // One part goes ahead, so that a refusal costs one request.
  if (!way.works || upload.record.stores) await copyPieces(missing.splice(0, 1));
  await copyPieces(missing);
}

async function unchanged(
  { source }: Copy,
  { key, version, versionId, modified, attributes }: Evidence,
): Promise<Evidence> {
  const now = await source.engine.stat(source.place, key, versionId);
  if (now?.version !== version || (attributes && now.modified !== modified)) throw changedError();
  return now;
}

/** Where the server's copy lacks a checksum that a streamed one would have, it gives way, or says so. */
function loseChecksum({ link }: Copy, known: Evidence, findings: Findings, cure: 'stream' | 'warn'): void {
  if (!isWorthStreaming(known, findings, link.terms, link.lessons)) return;
  if (cure === 'stream') throw new CrossbucketError('CopyRefused', CHECKSUM_DROPPED);
  link.engine.warn(CHECKSUM_DROPPED);
}

function ignoredError(): Error {
  const message = "this server gives a copy its source's headers, metadata or tags, whatever it is told";
  return new CrossbucketError('CopyRefused', message);
}

function mismatchError(): Error {
  return new CrossbucketError('CopyMismatch', "the server's copy has a different checksum or ETag than its source");
}
