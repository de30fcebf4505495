import { allEnded } from '../../common/deferred.js';
import { looksLikeMd5 } from '../../common/etag.js';
import { type Cut, DEFAULT_PART_SIZE, isWorthFollowing, partSizeFor, rangesOf } from '../../plan/layout.js';
import type { Multipart } from '../../storage/multipart.js';
import type { ObjectDetails, WriteOptions } from '../../storage/storage.js';
import type { Copy } from '../link.js';
import { discard } from '../resume/discard.js';
import { PartUpload, type UploadPlan } from '../resume/part-upload.js';

export interface Survey {
  details: ObjectDetails;
  options: WriteOptions;
}

/** Asks the source side by side for all that an upload must know. Its cut is remembered for `planParts`. */
export async function survey({ source, link, key, createOnly }: Copy): Promise<Survey> {
  const { journal, trust } = link.origin;
  const describing = source
    .details()
    .then(async (details) => ({ details, options: await link.optionsFor(details, createOnly) }));
  const [described] = await allEnded([describing, journal.inherited(link.index, key) ?? trust.cutOf(source)]);
  return described;
}

/** Cuts the copy as its source was cut, if that can be, and says how the source's ETag will be checked. */
export async function planParts(
  { source, link, key }: Copy,
  details: ObjectDetails,
  { limits }: Multipart,
  wantedSize: number = DEFAULT_PART_SIZE,
): Promise<Omit<UploadPlan, 'via'>> {
  const { size } = details;
  const { partSize, hurried, largestPart = Infinity } = link.engine.tuning;
  const { trust } = link.origin;
  const theirs = (await trust.cutOf(source))?.cut;
  const largestInTime = Math.max(largestPart, (2 * size) / limits.maxCount);
  const fitsInTime = [theirs ?? 0].flat().every((part) => part <= largestInTime);
  const follows = theirs !== undefined && !partSize && fitsInTime && isWorthFollowing(size, theirs, limits, hurried);
  const cut = follows ? theirs : partSizeFor(size, limits, partSize ?? Math.min(largestPart, wantedSize));
  const base = { key, destination: link.index, fingerprint: link.fingerprintOf(details), cut };
  const hasDigest = trust.expects(details) && (theirs !== undefined || looksLikeMd5(details.etag));
  if (!hasDigest) return source.isReadTwice ? { ...base, check: 'twice' } : base;
  return isSameCut(size, cut, theirs) ? { ...base, check: 'parts' } : { ...base, check: 'whole', etagCut: theirs };
}

/** The upload that an earlier run left for this very object and route. Any other for the key is aborted. */
export async function earlierUpload(
  { link, key }: Copy,
  details: ObjectDetails,
  multipart: Multipart,
  via: string,
): Promise<PartUpload | undefined> {
  const record = link.origin.journal.inherited(link.index, key);
  if (record?.via !== via) return undefined;
  const site = link.siteFor(multipart);
  if (record.fingerprint === link.fingerprintOf(details)) return PartUpload.resume(site, record, details.size);
  await discard(site, record);
  return undefined;
}

function isSameCut(size: number, ours: Cut, theirs: Cut | undefined): boolean {
  const ends = (cut: Cut): string =>
    rangesOf(size, cut)
      .map(({ end }) => end)
      .join();
  return theirs !== undefined && (ours === theirs || ends(ours) === ends(theirs));
}
