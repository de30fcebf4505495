import { blame, codeOf, ignoring } from '../../common/errors.js';
import { multipartEtag } from '../../common/etag.js';
import { GiB } from '../../common/units.js';
import { rangesOf } from '../../plan/layout.js';
import type { BeginOptions, Part, PartPlace, Upload } from '../../storage/multipart.js';
import type { Range, WriteOptions } from '../../storage/storage.js';
import { Stopped } from '../engine/control.js';
import { GaveUp } from '../engine/retrier.js';
import { discard, discardTwins, type UploadSite } from './discard.js';
import { forgetMd5, forgetProof, notedMd5, type UploadRecord } from './upload-record.js';

/** Less than this is quicker sent again than kept, and billed, until a next run that may never come. */
const WORTH_KEEPING = GiB;

export type UploadPlan = Omit<UploadRecord, 'id' | 'since'>;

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
  readonly site: UploadSite;
  readonly record: UploadRecord;
  readonly upload: Upload;
  readonly parts: Map<number, Part> = new Map();

  /** The journal hears of it first, so that a process killed at any moment leaves nothing unaccounted for. */
  static async begin(site: UploadSite, plan: UploadPlan, options: BeginOptions): Promise<PartUpload> {
    const { engine, to, multipart, journal } = site;
    await engine.control.gate();
    const record: UploadRecord = { ...plan, id: multipart.newId?.(options.size), since: Date.now() };
    const chosenId = record.id;
    await journal.put(record);
    let mayHaveBegun = false;
    let id: string;
    try {
      id = await engine.retrier.run(
        to,
        (attempt) =>
          multipart.begin(plan.key, { ...options, crc32: plan.crc32, id: chosenId }, attempt).catch((error) => {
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
    record.id = id;
    if (!chosenId) await journal.put(record);
    return new PartUpload(site, record, id);
  }

  /** Takes up an earlier run's upload with the parts that arrived. Nothing, if it is gone or cannot be listed. */
  static async resume(site: UploadSite, record: UploadRecord, size: number): Promise<PartUpload | undefined> {
    const resumed = record.id === undefined ? undefined : new PartUpload(site, record, record.id);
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
      if (isWhole) resumed.parts.set(part.number, part);
    }
    for (const { number } of pieces) {
      if (!resumed.parts.has(number)) forgetProof(record, number);
    }
    return resumed;
  }

  constructor(site: UploadSite, record: UploadRecord, id: string) {
    this.site = site;
    this.record = record;
    this.upload = { key: record.key, id };
  }

  listParts(): Promise<Part[]> {
    const { engine, to, multipart } = this.site;
    return engine.retrier.run(to, (attempt) => multipart.listParts(this.upload, attempt));
  }

  add(part: Part): void {
    this.parts.set(part.number, part);
    this.site.engine.control.onAdvance?.();
  }

  /** For another size that gives as many parts, so that each is replaced. */
  async recut(partSize: number): Promise<void> {
    this.record.cut = partSize;
    this.parts.clear();
    await this.site.journal.put(this.record);
  }

  /** Before a part is sent again: a later run must not take the old part's MD5 for the new one's. */
  async disown(number: number): Promise<void> {
    if (notedMd5(this.record, number) === undefined) return;
    forgetMd5(this.record, number);
    await this.site.journal.put(this.record);
  }

  inOrder(): Part[] {
    return [...this.parts.values()].sort((a, b) => a.number - b.number);
  }

  /** Runs `fill`, then completes the upload. On a failure, keeps it or aborts it. */
  async finish<T>(options: WriteOptions, fill: () => Promise<T>): Promise<T> {
    try {
      const result = await fill();
      await this.complete(options);
      return result;
    } catch (error) {
      if (!this.#isKeptAfter(error)) await discard(this.site, this.record);
      throw error;
    }
  }

  async complete(options: WriteOptions): Promise<void> {
    const { engine, to, multipart, journal } = this.site;
    const parts = this.inOrder();
    let mayHaveLanded = false;
    try {
      await engine.retrier.run(
        to,
        (attempt) => {
          mayHaveLanded = attempt.number > 0;
          return multipart.complete(this.upload, parts, options, attempt);
        },
        { slow: true, shielded: true },
      );
    } catch (error) {
      const isEchoOfSuccess = mayHaveLanded && ['NoSuchUpload', 'ObjectExists'].includes(codeOf(error) ?? '');
      if (!isEchoOfSuccess || !(await this.#hasLanded(parts, options))) throw error;
      await discard(this.site, this.record);
    }
    journal.drop(this.record);
  }

  /** The same size would prove nothing: the ETag must be that of our parts. */
  async #hasLanded(parts: Part[], { attributes }: WriteOptions): Promise<boolean> {
    const there = await this.site.engine.stat(this.site.to, this.record.key).catch(ignoring('AccessDenied'));
    const hasItsTags = Object.keys(attributes.tags ?? {}).length === (there?.tagCount ?? 0);
    return hasItsTags && there?.etag !== undefined && there.etag === multipartEtag(parts.map(({ etag }) => etag));
  }

  #isKeptAfter(error: unknown): boolean {
    const { engine, journal } = this.site;
    if (this.record.fingerprint === undefined) return false;
    // The object is there without its tags, and only the record tells the next run so.
    if (codeOf(error) === 'TagsNotSet') return true;
    if (error instanceof Stopped) return engine.control.keepsUploads;
    if (!(error instanceof GaveUp) || error.code === 'BadDigest') return false;
    const bytesDone = this.inOrder().reduce((sum, { size }) => sum + size, 0);
    return error.action === 'stop' || (journal.isDurable && bytesDone >= WORTH_KEEPING);
  }
}
