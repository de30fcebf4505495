import { allEnded } from '../../common/deferred.js';
import { CrossbucketError, changedError, ignoring } from '../../common/errors.js';
import { MiB } from '../../common/units.js';
import type { Evidence } from '../../plan/proof/evidence.js';
import { judgeCopy } from '../../plan/proof/judge.js';
import { judgeCopiedParts, matchOf, sumsIn } from '../../plan/proof/judge-parts.js';
import { takesChecksum } from '../../plan/proof/lessons.js';
import { planCopy } from '../../plan/proof/plan-copy.js';
import type { Findings } from '../../plan/proof/plan-object.js';
import { judgeReplacement } from '../../plan/proof/replacement.js';
import type { Standing } from '../../plan/proof/standing.js';
import type { Copier, PartCopier } from '../../storage/fast-paths.js';
import type { Attributes, Receipt } from '../../storage/storage.js';
import { spread } from '../engine/spread.js';
import { reachOf } from '../gauge.js';
import type { Copy } from '../link.js';
import type { Outcome } from '../outcome.js';
import { type PartUpload, type Piece, piecesOf } from '../resume/part-upload.js';
import { copyInParts, type Known, survey } from './in-parts.js';
import type { Way } from './way.js';
import { withdraw } from './withdraw.js';

export const CHECKSUM_DROPPED =
  'this server drops the stored checksum of some objects that it copies itself. --route stream keeps it.';

/** Copies with one call. `known` is the source, which has attributes if it was looked up. */
export async function copyWhole(copy: Copy, copier: Copier, known: Evidence): Promise<Outcome> {
  const { source, link, key, gauge, createOnly } = copy;
  const { engine, to } = link;
  // Ceph gives a plain copy its source's retention, before anything has proven it.
  const mayLock = copy.getsLock === true && !copier.isPinned;
  const plan = planCopy(
    known,
    copier,
    link.changesAttributes || link.isOntoItself || mayLock,
    link.terms,
    link.lessons,
  );
  const replacing = plan.replaces ? await link.optionsFor(known as Known, createOnly, plan.isStamped) : undefined;
  const checkReplacement =
    replacing && !copier.isPinned && replacementCheck(copy, known as Known, replacing.attributes);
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
  const outcome: Outcome = receipt
    ? await judged(copy, copier, known, receipt, Boolean(replacing))
    : { route: 'server', proof: 'server', size: known.size };
  if (checkReplacement) await checkReplacement();
  if (replacing) await link.afterWrite(key, replacing, 'copy');
  return outcome;
}

/** Throws if the server is known to ignore such attributes. Returns what checks the copy, unless it is known to heed them. */
function replacementCheck(copy: Copy, source: Known, wanted: Attributes): (() => Promise<void>) | undefined {
  const { link, key } = copy;
  const refusal = (): Error =>
    new CrossbucketError(
      'CopyRefused',
      "this server gives a copy its source's headers, metadata or tags, whatever it is told",
    );
  const { next: expected } = judgeReplacement(source, wanted, undefined, link.lessons);
  if (expected === 'ignored') throw refusal();
  if (expected === 'replaced') return undefined;
  return async () => {
    const made = await link.engine.stat(link.to, key).catch(ignoring('AccessDenied'));
    const { next, lesson } = judgeReplacement(source, wanted, made, link.lessons);
    link.learn(lesson);
    if (next !== 'ignored') return;
    // A later run would take it for finished.
    await withdraw(copy, made?.version);
    throw refusal();
  };
}

async function judged(
  copy: Copy,
  copier: Copier,
  first: Evidence,
  receipt: Receipt,
  wasReplaced: boolean,
): Promise<Outcome> {
  const { link, key } = copy;
  const { size } = first;
  const { etag, checksum, version = '' } = receipt;
  const told: Evidence = {
    key,
    size,
    modified: 0,
    version,
    etag,
    checksum,
    opaqueEtag: !receipt.md5 || link.lessons.opaqueEtags,
  };
  const how = { isPinned: copier.isPinned === true || link.isOntoItself, wasReplaced };
  let [known, made] = [first, told];
  let { next, lesson } = judgeCopy(known, made, how, link.lessons);
  if (next === 'look') {
    const closed = (error: unknown): Evidence => ignoring('AccessDenied')(error) ?? { ...told, isClosed: true };
    const there = await link.engine.stat(link.to, key).catch(closed);
    if (!there) throw new CrossbucketError('CopyMismatch', 'the server reported a copy that is not there');
    made = there;
    if (!known.attributes || (!how.isPinned && etag !== known.etag)) known = await unchanged(copy, known);
    ({ next, lesson } = judgeCopy(known, made, how, link.lessons));
  }
  link.learn(lesson);
  if (next === 'mismatch' && wasReplaced) await withdraw(copy, version);
  if (next === 'mismatch') throw mismatchError();
  if (!made.checksum && (made.attributes || link.lessons.copiesDropChecksums)) warnOfLostChecksum(copy, known);
  return {
    route: 'server',
    proof: next === 'checksum' ? next : 'server',
    size,
    version: receipt.version,
    unproven: next === 'untied' || undefined,
  };
}

export async function copyParts(copy: Copy, way: Way, isForced: boolean): Promise<Outcome> {
  const { engine, to } = copy.link;
  const { name: via, parts } = way.copier;
  const { multipart, preflight } = parts as PartCopier;
  const asking =
    preflight && !way.works && !isForced && engine.retrier.run(to, (attempt) => preflight(copy.source.object, attempt));
  const [found] = await allEnded([survey(copy), asking]);
  return copyInParts(copy, found, {
    via,
    multipart,
    whole: () => copyWhole(copy, way.copier, found.known),
    async fill(upload, findings) {
      await copyMissing(copy, upload, way);
      if (!upload.record.stores) warnOfLostChecksum(copy, found.known);
      return judgedParts(copy, found.known, upload, findings, way.copier);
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

function warnOfLostChecksum({ link }: Copy, { checksum }: Evidence): void {
  if (!checksum || !takesChecksum(link.lessons, checksum.algorithm)) return;
  link.engine.warn(CHECKSUM_DROPPED);
}

function mismatchError(): Error {
  return new CrossbucketError('CopyMismatch', "the server's copy has a different checksum or ETag than its source");
}
