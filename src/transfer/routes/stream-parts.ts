import { ETAG } from '../../plan/proof/algorithms.js';
import type { Digest } from '../../plan/proof/evidence.js';
import { compositeOf, judgeInherited, judgeStreamed, matchOf, otherCuts } from '../../plan/proof/judge-parts.js';
import type { Findings } from '../../plan/proof/plan-object.js';
import type { Standing } from '../../plan/proof/standing.js';
import type { Multipart } from '../../storage/multipart.js';
import { costOf } from '../engine/lanes.js';
import { spread } from '../engine/spread.js';
import { reachOf } from '../gauge.js';
import type { Copy } from '../link.js';
import type { Outcome } from '../outcome.js';
import { type PartUpload, piecesOf } from '../resume/part-upload.js';
import { isProven, markProven } from '../resume/upload-record.js';
import { copyInParts, damagedSourceError, type Known, survey, VIA_STREAM } from './in-parts.js';
import { PartSender } from './part-sender.js';
import { streamWhole } from './stream-whole.js';

/** Copies an object as ranged reads into parts, many at once. */
export async function streamParts(copy: Copy): Promise<Outcome> {
  const found = await survey(copy);
  return copyInParts(copy, found, {
    via: VIA_STREAM,
    multipart: copy.link.to.storage.multipart as Multipart,
    whole: () => streamWhole(copy),
    fill: (upload, findings) => fill(copy, found.known, upload, findings),
  });
}

async function fill(copy: Copy, known: Known, upload: PartUpload, findings: Findings): Promise<Standing | Findings> {
  const { link, source, gauge } = copy;
  const { layouts } = link.origin;
  const { record, parts } = upload;
  const pieces = piecesOf(known.size, record);
  const sender = new PartSender(source, upload);
  takeStock(copy, upload);
  const ordered =
    record.check === 'whole' ? await (await import('./ordered-check.js')).OrderedCheck.open(upload, pieces) : undefined;
  const missing = pieces.filter(({ number }) => (ordered ? number > ordered.settled : !parts.has(number)));
  await spread(link.engine, missing, costOf(pieces[0]?.size ?? 0), (piece) => {
    const reach = parts.has(piece.number) ? undefined : reachOf(gauge);
    if (!ordered) return sender.send(piece, { reach });
    return sender.sendInTurn(piece, ordered, reach).catch((error) => ordered.fail(error));
  });

  const matchNow = (): Digest | undefined =>
    record.check && matchOf(known, upload.inOrder(), { [record.by ?? ETAG]: ordered?.value() });
  let match = matchNow();
  let { layout } = findings;
  const missed = !match && compositeOf(known, record);
  if (missed) {
    layout = await layouts.certain(source, layout);
    const cuts = otherCuts(known.size, record, layout, Boolean(record.proven));
    const cut = layout?.rivals ? await layouts.fitting(source, cuts, missed) : cuts[0];
    if (cut) return { layout: { cut } };
  }
  const doubted = match ? [] : pieces.filter(({ number }) => !isProven(record, number));
  const wasRepaired = await sender.readAgain(doubted, () => matchNow() !== undefined);
  if (wasRepaired) match = matchNow();

  const found = { ...findings, layout, match, wasRepaired };
  const { next, lesson } = judgeStreamed(known, record, upload.inOrder(), found, link.terms, link.lessons);
  link.learn(lesson);
  if (next === 'mismatch') throw damagedSourceError(`the bytes read do not match the stored ${record.by} checksum`);
  return next;
}

function takeStock({ link, gauge }: Copy, { record, parts }: PartUpload): void {
  for (const part of parts.values()) {
    const worth = judgeInherited(part, record, link.terms);
    part.isUnconfirmed = worth === 'unconfirmed';
    if (worth === 'settled') markProven(record, part.number);
    if (worth === 'useless') parts.delete(part.number);
    else gauge.credit(part.size);
  }
}
