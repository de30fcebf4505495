import { changedError } from '../../common/errors.js';
import type { Copier } from '../../storage/fast-paths.js';
import type { Multipart } from '../../storage/multipart.js';
import { costOf } from '../engine/lanes.js';
import { spread } from '../engine/spread.js';
import { reachOf } from '../gauge.js';
import type { Copy } from '../link.js';
import { Journal } from '../resume/journal.js';
import { PartUpload, piecesOf } from '../resume/part-upload.js';
import type { UploadRecord } from '../resume/upload-record.js';
import type { Known } from './in-parts.js';
import type { SentPart } from './judged-write.js';
import { PartSender } from './part-sender.js';
import { copyPiece } from './server-copy.js';

/** Some of the parts of an upload that another process has begun, and will prove and complete. */
export interface Share {
  record: UploadRecord & { id: string };
  /** Which of so many equal runs of parts, from 1. */
  slice: number;
  slices: number;
  onPart(part: SentPart): void;
}

/** Sends those parts of the share that the destination lacks. It never begins, completes or aborts an upload. */
export async function sendShare(copy: Copy, share: Share, copier: Copier | undefined): Promise<void> {
  const { link, source, gauge } = copy;
  const { engine } = link;
  const { record, slice, slices, onPart } = share;
  const known = source.evidence(await source.details()) as Known;
  const options = await link.optionsFor(known, false, false);
  if (!link.continues(record, link.identityOf(known, options))) throw changedError();

  const multipart = (copier?.parts?.multipart ?? link.to.storage.multipart) as Multipart;
  // The run's own journal would have the upload aborted as a leftover.
  const site = { ...link.siteFor(multipart), journal: new Journal('', undefined, engine.warn) };
  const upload = new PartUpload(site, structuredClone(record), record.id, options);
  upload.onPart = onPart;
  const all = piecesOf(known.size, record);
  const [start, end] = [slice - 1, slice].map((edge) => Math.ceil((edge * all.length) / slices));
  const sizes = new Map((await upload.listParts()).map(({ number, size }) => [number, size]));
  const sender = new PartSender(source, upload);
  const cost = copier ? 0 : costOf(all[0]?.size ?? 0);
  await engine.lanes.take(cost);
  await spread(engine, all.slice(start, end), cost, async (piece) => {
    if (sizes.get(piece.number) === piece.size) gauge.credit(piece.size);
    else if (copier?.parts) await copyPiece(copy, upload, copier.parts, piece);
    else await sender.send(piece, { reach: reachOf(gauge) });
  }).finally(() => engine.lanes.give(cost));
}
