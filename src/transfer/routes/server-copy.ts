import { changedError } from '../../common/errors.js';
import { multipartEtag, partCountOf } from '../../common/etag.js';
import { MiB } from '../../common/units.js';
import type { Copier, CopyOptions, PartCopier } from '../../storage/fast-paths.js';
import type { ObjectDetails } from '../../storage/storage.js';
import { spread } from '../engine/spread.js';
import { MAX_SIZE_TO_RECUT } from '../etag-trust.js';
import { reachOf } from '../gauge.js';
import type { Copy } from '../link.js';
import { PartUpload, type Piece, piecesOf } from '../resume/part-upload.js';
import { earlierUpload, planParts, type Survey } from './part-plan.js';
import { PART_SIZE_ON_SERVER } from './sizes.js';

const MAX_RECUTS = 3;

export function copyWhole({ source, link, key, gauge }: Copy, copier: Copier, options: CopyOptions): Promise<void> {
  const { engine, to } = link;
  const reach = reachOf(gauge);
  const pace = (bytesDone: number): Promise<void> | undefined => {
    reach(bytesDone);
    return engine.control.gate();
  };
  return engine.retrier.run(
    to,
    async (attempt) => {
      await copier.copy(source.object, key, options, Object.assign(attempt, { pace }));
      reach(source.object.size);
    },
    { slow: true },
  );
}

/** Whether the server allows this route, which the first part that it accepts shows. */
interface Permission {
  isUntried(): boolean;
  confirm(): void;
}

export async function copyParts(
  copy: Copy,
  { details, options }: Survey,
  via: string,
  copier: PartCopier,
  permission: Permission,
): Promise<void> {
  const { source, link, gauge } = copy;
  const { engine, to } = link;
  const begin = async (): Promise<PartUpload> => {
    const { key, destination, fingerprint, cut } = await planParts(
      copy,
      details,
      copier.multipart,
      PART_SIZE_ON_SERVER,
    );
    return PartUpload.begin(link.siteFor(copier.multipart), { key, destination, fingerprint, cut, via }, options);
  };
  const upload = (await earlierUpload(copy, details, copier.multipart, via)) ?? (await begin());

  const addsUp = (): boolean =>
    details.etag !== undefined && multipartEtag(upload.inOrder().map(({ md5 }) => md5)) === details.etag;
  const copyPieces = (pieces: Piece[]): Promise<void> =>
    spread(engine, pieces, engine.tuning.hurried ? MiB : 0, async (piece) => {
      const receipt = await engine.retrier.run(
        to,
        (attempt) => copier.copyPart(upload.upload, piece, source.object, piece.range, attempt),
        { slow: true },
      );
      upload.add({ ...receipt, number: piece.number, size: piece.size });
      engine.lanes.confirm(MiB);
      gauge.add(piece.size);
      permission.confirm();
    });
  const copyMissing = async (): Promise<void> => {
    const missing = piecesOf(details.size, upload.record).filter(({ number }) => !upload.parts.has(number));
    // One part goes ahead, so that a refusal costs one request.
    if (permission.isUntried()) await copyPieces(missing.splice(0, 1));
    await copyPieces(missing);
  };

  await upload.finish(options, async () => {
    for (const { size } of upload.parts.values()) gauge.credit(size);
    await copyMissing();
    if (addsUp()) return;
    const rivals = await rivalCuts(copy, details, upload);
    for (const cut of rivals) {
      await upload.recut(cut);
      gauge.rewind();
      await copyMissing();
      if (addsUp()) return link.origin.trust.fit(details, cut);
    }
    if (rivals.length > 0) link.origin.trust.miss(details);
    // Some servers ignore the condition on the source, and would splice two versions.
    const now = await engine.stat(source.place, details.key, details.versionId);
    if (now?.version !== details.version || now.modified !== details.modified) throw changedError();
  });
}

/** Other part sizes that might let the copy keep its ETag. It is not worth the time of a run that has little. */
async function rivalCuts({ source, link }: Copy, details: ObjectDetails, upload: PartUpload): Promise<number[]> {
  const { trust } = link.origin;
  const { partSize, hurried } = link.engine.tuning;
  const canTell = trust.expects(details) && upload.inOrder().every(({ md5 }) => md5);
  if (!canTell || partSize || hurried || details.size > MAX_SIZE_TO_RECUT) return [];
  if (upload.parts.size !== partCountOf(details.etag)) return [];
  const rivals = await trust.rivalsOf(source, upload.record.cut);
  return rivals.filter((size) => size >= upload.site.multipart.limits.minSize).slice(0, MAX_RECUTS);
}
