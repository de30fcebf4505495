import { blame, codeOf, ignoring } from '../../common/errors.js';
import { multipartEtag } from '../../common/etag.js';
import { GiB } from '../../common/units.js';
import { rangesOf } from '../../plan/layout.js';
import { ETAG } from '../../plan/proof/algorithms.js';
import { judgeBegun, matchOf, sumsIn } from '../../plan/proof/judge-parts.js';
import type { BeginOptions, Part, PartPlace, Upload } from '../../storage/multipart.js';
import type { Foresight, Range, WriteOptions } from '../../storage/storage.js';
import { Stopped } from '../engine/control.js';
import { GaveUp } from '../engine/retrier.js';
import type { LinkSite } from '../link.js';
import type { PartSite, SentPart } from '../routes/judged-write.js';
import { discard, discardTwins } from './discard.js';
import { forgetProof, markProven, notedSum, noteSum, type UploadRecord } from './upload-record.js';

/** Less than this is quicker sent again than kept, and billed, until a next run that may never come. */
const WORTH_KEEPING = GiB;

export interface Piece extends PartPlace {
  range: Range;
  size: number;
}

export function piecesOf(size: number, record: UploadRecord): Piece[] {
  return rangesOf(size, record.cut).map((range, index) => ({
    number: index + 1,
    offset: range.start,
    size: range.end - range.start,
    range,
  }));
}

/** Whether the server may have done what was asked, for all that this error says. */
function leavesDoubt(error: unknown): boolean {
  const { action, code } = blame(error);
  return (action === 'retry' || action === 'slow-down') && code !== 'Unreachable';
}

/** The life of one multipart upload: begun or resumed, then completed, kept for later, or aborted. */
export class PartUpload {
  readonly site: LinkSite;
  readonly record: UploadRecord;
  readonly upload: Upload;
  readonly parts: Map<number, SentPart> = new Map();
  /** What the destination said as the upload began. */
  foresight: Foresight = {};
  /** Told of each part that is sent. */
  onPart: ((part: SentPart) => void) | undefined;
  readonly #options: WriteOptions;

  /** The journal hears of it first, so that a process killed at any moment leaves nothing unaccounted for. */
  static async begin(
    site: LinkSite,
    plan: Omit<UploadRecord, 'id' | 'since'>,
    options: BeginOptions,
  ): Promise<PartUpload> {
    const { engine, to, multipart, journal } = site;
    await engine.control.gate();
    const record: UploadRecord = { ...plan, id: multipart.newId?.(options.size), since: Date.now() };
    const chosenId = record.id;
    await journal.put(record);
    let foresight: Foresight = {};
    const onBegun = (told: Foresight): void => {
      foresight = told;
    };
    const asked = {
      ...options,
      crc32: plan.stores?.algorithm === 'crc32',
      checksum: plan.stores,
      id: chosenId,
      onBegun,
    };
    let mayHaveBegun = false;
    let id: string;
    try {
      id = await engine.retrier.run(
        to,
        (attempt) =>
          multipart.begin(plan.key, asked, attempt).catch((error) => {
            mayHaveBegun ||= attempt.reason !== undefined || leavesDoubt(error);
            throw error;
          }),
        { shielded: true },
      );
    } catch (error) {
      if (mayHaveBegun) await discard(site, record);
      else journal.drop(record);
      throw error;
    }
    // Until its twins are gone the record stays without an id, so that a later run would look for them.
    if (mayHaveBegun && !chosenId) await discardTwins(site, { ...record, id });
    Object.assign(record, { id }, judgeBegun(record, foresight));
    if (!chosenId) await journal.put(record);
    return Object.assign(new PartUpload(site, record, id, options), { foresight });
  }

  /** Takes up an earlier run's upload with the parts that arrived. Nothing, if it is gone or cannot be listed. */
  static async resume(
    site: LinkSite,
    record: UploadRecord,
    size: number,
    options: WriteOptions,
  ): Promise<PartUpload | undefined> {
    const resumed = record.id === undefined ? undefined : new PartUpload(site, record, record.id, options);
    const listed = await resumed?.listParts().catch((error) => {
      if (blame(error).action === 'stop' || error instanceof GaveUp) throw error;
      if (codeOf(error) !== 'NoSuchUpload') site.engine.warn(`${record.key} starts over: ${blame(error).message}`);
      return undefined;
    });
    if (!resumed || !listed) {
      await discard(site, record);
      return undefined;
    }
    site.journal.claim(record);
    const pieces = piecesOf(size, record);
    for (const part of listed) {
      const isWhole = part.size === pieces[part.number - 1]?.size;
      const [listed, by] = [sumsIn(part, site.link.lessons), record.by ?? ETAG];
      // Where digests are noted, the one that the destination shows may be none.
      const noted =
        record.sums === undefined
          ? {}
          : { [by]: notedSum(record, part.number) ?? (by === ETAG ? undefined : listed[by]) };
      if (isWhole) resumed.parts.set(part.number, { ...part, sums: { ...listed, ...noted } });
    }
    for (const part of site.journal.partsOfOthers(resumed.upload.id)) {
      // Its sender can speak only for the very part that it left there.
      const isSame = part.etag !== undefined && resumed.parts.get(part.number)?.etag === part.etag;
      if (isSame) resumed.#note(part);
    }
    for (const { number } of pieces) {
      if (!resumed.parts.has(number)) forgetProof(record, number);
    }
    return resumed;
  }

  constructor(site: LinkSite, record: UploadRecord, id: string, options: WriteOptions) {
    this.#options = options;
    this.site = site;
    this.record = record;
    this.upload = { key: record.key, id };
  }

  listParts(): Promise<Part[]> {
    const { engine, to, multipart } = this.site;
    return engine.retrier.run(to, (attempt) => multipart.listParts(this.upload, attempt));
  }

  get partSite(): PartSite {
    return { link: this.site.link, multipart: this.site.multipart, upload: this.upload, plan: this.record };
  }

  hold(part: SentPart): void {
    const { stores } = this.record;
    this.parts.set(part.number, part);
    if (stores && !stores.isIgnored && !part.checksum) this.record.stores = { ...stores, isIgnored: true };
  }

  add(part: SentPart): void {
    this.#note(part);
    this.onPart?.(part);
    this.site.engine.control.onAdvance?.();
  }

  /** Holds a part, and writes down what a later run could not learn from the destination. */
  #note(part: SentPart): void {
    const { record, site } = this;
    const { check, by = ETAG } = record;
    const isShown =
      sumsIn(part, site.link.lessons)[by] === part.sums[by] || (by === ETAG && site.multipart.newId !== undefined);
    const isNoted = check !== undefined && part.sums[by] !== undefined && (!isShown || record.sums !== undefined);
    this.hold(part);
    if (isNoted) noteSum(record, part.number, part.sums[by]);
    if (!check && record.checked !== undefined) markProven(record, part.number);
    if (isNoted || record.proven) site.journal.saveSoon();
  }

  /** Before a part is sent again: a later run must not take the old part's digest for the new one's. */
  async disown(number: number): Promise<void> {
    if (notedSum(this.record, number) === undefined) return;
    noteSum(this.record, number, undefined);
    await this.site.journal.put(this.record);
  }

  inOrder(): SentPart[] {
    return [...this.parts.values()].sort((a, b) => a.number - b.number);
  }

  /** On a failure, keeps the upload or aborts it. */
  async filling<T>(fill: () => Promise<T>): Promise<T> {
    try {
      return await fill();
    } catch (error) {
      if (!this.#isKeptAfter(error)) await this.discard();
      throw error;
    }
  }

  /** Makes the object appear with all its attributes. Returns its version, if the destination tells it. */
  async finish(): Promise<string | undefined> {
    const { link } = this.site;
    const { key } = this.record;
    const version = await this.filling(async () => {
      await link.beforeWrite(key, this.#options, 'parts');
      return this.#complete();
    });
    await link.afterWrite(key, this.#options, 'parts');
    return version;
  }

  discard(): Promise<void> {
    return discard(this.site, this.record);
  }

  async #complete(): Promise<string | undefined> {
    const { engine, to, multipart, journal } = this.site;
    const parts = this.inOrder();
    let mayHaveLanded = false;
    try {
      const receipt = await engine.retrier.run(
        to,
        (attempt) => {
          mayHaveLanded = attempt.number > 0;
          return multipart.complete(this.upload, parts, this.#options, attempt);
        },
        { slow: true, shielded: true },
      );
      journal.drop(this.record);
      return receipt.version;
    } catch (error) {
      const isEchoOfSuccess = mayHaveLanded && ['NoSuchUpload', 'ObjectExists'].includes(codeOf(error) ?? '');
      if (!isEchoOfSuccess || !(await this.#hasLanded(parts))) throw error;
      await this.discard();
      return undefined;
    }
  }

  /** The same size would prove nothing: a digest must be that of our parts. */
  async #hasLanded(parts: SentPart[]): Promise<boolean> {
    const there = await this.site.engine.stat(this.site.to, this.record.key).catch(ignoring('AccessDenied'));
    if (there?.etag === undefined) return false;
    return there.etag === multipartEtag(parts.map(({ etag }) => etag)) || matchOf(there, parts) !== undefined;
  }

  #isKeptAfter(error: unknown): boolean {
    const { engine, journal } = this.site;
    if (this.record.fingerprint === undefined) return false;
    if (error instanceof Stopped) return engine.control.keepsUploads;
    if (!(error instanceof GaveUp) || error.code === 'BadDigest') return false;
    const bytesDone = this.inOrder().reduce((sum, { size }) => sum + size, 0);
    return error.action === 'stop' || (journal.isDurable && bytesDone >= WORTH_KEEPING);
  }
}
