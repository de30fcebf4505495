import type { StoredLocation } from '../../storage/location.js';
import type { UploadRecord } from '../../transfer/resume/upload-record.js';
import type { SentPart } from '../../transfer/routes/judged-write.js';
import type { Counts } from '../../work/counts.js';
import type { Failure, Item, Summary } from '../../work/events.js';
import { copyJob } from '../../work/jobs/copy.js';
import { copyFolder } from '../../work/jobs/copying/copy-folder.js';
import type { FolderCopier } from '../../work/jobs/copying/copy-stored.js';
import type { Settings } from '../../work/options/settings.js';
import type { Run } from '../../work/run.js';
import { jobOf } from '../../work/verbs.js';
import type { Job } from '../../work/work.js';
import type { Board } from './board.js';
import { afterTurn } from './counts.js';
import { deleteNoted, NotedExtras } from './deletes.js';
import { assertMounted } from './landmarks.js';
import { firstRecord, isWanted, readRecord, type ShardRecord, writeRecord } from './record.js';
import { mergedRows, RowWriter } from './rows.js';
import { isHelper, ownerOf, type Sharing, type Step, type SteppedJob } from './shard.js';
import { gatherParts, help, stopOnceBegun } from './shared-object.js';

const NO_DIFFERENCES = { different: 0, missing: 0, extra: 0 };
/** The owner of a shared object may have to check again what a helper that dies has sent in this time. */
const SAVE_GAP_MS = 5000;

/** One run of one shard at one step, on a worker or in a function. What it finds goes on the board. */
export class Turn {
  readonly #board: Board;
  readonly #step: Step;
  /** Without this turn's counts and rows, which are added whenever it is saved. */
  readonly #record: ShardRecord;
  /** The turn before it has saved all that it did. */
  readonly #mayResume: boolean;
  readonly #rows: RowWriter;
  readonly #extras: RowWriter;
  /** The upload that a helper sends parts to. */
  readonly #helped: UploadRecord | undefined;
  /** The upload that this turn has stopped at, to leave it to the helpers. */
  #begun: UploadRecord | undefined;
  #savedAt = performance.now();
  #run: Run | undefined;
  #hasItems = false;
  #saving: Promise<void> = Promise.resolve();

  /** Nothing if the shard has nothing to do at this step. */
  static async open(board: Board, job: SteppedJob, step: Step): Promise<Turn | undefined> {
    const { shard } = job;
    const saved = await readRecord(board, shard);
    const record = saved ?? firstRecord(job);
    const owner = isHelper(job) ? await readRecord(board, { ...shard, number: ownerOf(shard) }) : undefined;
    if (!isWanted(step, record, owner) || record.steps[step] === 'done') {
      // The review counts the records.
      if (!saved) await writeRecord(board, record);
      return undefined;
    }
    const turn = new Turn(board, step, record, owner?.upload);
    await turn.#save();
    return turn;
  }

  constructor(board: Board, step: Step, last: ShardRecord, helped: UploadRecord | undefined) {
    const turns = last.turns + 1;
    const { cut, number } = last.job.shard;
    this.#board = board;
    this.#step = step;
    this.#helped = helped;
    this.#record = { ...last, turns, steps: { ...last.steps, [step]: 'running' }, failure: undefined };
    this.#mayResume = last.steps[step] === 'suspended';
    this.#rows = new RowWriter(board, `rows-${cut}-${number}-${turns}`);
    this.#extras = new RowWriter(board, `extras-${cut}-${number}-${turns}`);
  }

  /** Of all the shard's turns so far. */
  get counts(): Counts {
    return this.#current().counts;
  }

  /** The sides are those of the shard, as this machine reaches them. */
  jobFor(source: StoredLocation, destination: StoredLocation): Job {
    const { job } = this.#record;
    return async (run, given) => {
      this.#run = run;
      run.sinks.push((item) => this.#note(run, item));
      await assertMounted(job);
      // A position from any other run would skip keys whose rows the board does not have.
      const settings: Settings = { ...given, restart: !this.#mayResume && given.checkpoint === undefined };
      if (job.command === 'verify') return jobOf('verify', [source, destination])(run, settings);
      // A helper has its owner's range, and must have neither its lock nor its journal.
      if (this.#helped) return copyJob(run, { ...settings, state: undefined }, source, destination, this.#helper(run));
      // One part shows that the upload works, and any others in flight would be thrown away.
      if (this.#step === 'ranges' && job.shard.shares) settings.concurrency = 1;
      return copyJob(run, settings, source, destination, this.#copier(run));
    };
  }

  /** Saves how the job ended, and returns that as the fleet is to see it. */
  async end(ended: Summary): Promise<Summary> {
    // That earlier turns found differences is in the counts.
    let summary = ended.error?.code === 'Different' ? { ...ended, error: undefined } : ended;
    if (this.#begun && summary.status === 'suspended') {
      this.#record.upload = this.#begun;
      summary = { ...summary, status: 'done', checkpoint: undefined };
    }
    await Promise.all([this.#rows.flush(), this.#extras.flush()]);
    this.#record.steps[this.#step] = summary.status === 'aborted' ? 'failed' : summary.status;
    this.#record.failure = summary.error ?? firstFailureOf(this.#run);
    await this.#save();
    return summary;
  }

  #copier(run: Run): FolderCopier {
    if (this.#step === 'delete') {
      return (context, { scope }) => deleteNoted(context, scope, this.#board, this.#record, () => this.#saveRows());
    }
    const listener = {
      found: (row: Item) => void this.#saveAfter(run, this.#extras.add(row)),
      ended: (isBlocked: boolean) => this.#countExtras(isBlocked),
    };
    return async (context, folders) => {
      const { scope: whole, handlerFor, state } = folders;
      const { job, upload } = this.#record;
      if (this.#step === 'complete' && upload) await gatherParts(this.#board, job.shard, upload, folders);
      if (this.#step === 'ranges' && job.shard.shares) {
        stopOnceBegun(context, folders, job.shard.shares, (begun) => {
          this.#begun = begun;
        });
      }
      const scope = this.#step === 'unblock' ? { ...whole, withExtras: false } : whole;
      return copyFolder(context, scope, handlerFor(context), state, () => new NotedExtras(context, scope, listener));
    };
  }

  #helper(run: Run): FolderCopier {
    const parts = [...(this.#record.parts ?? [])];
    this.#record.parts = parts;
    const onPart = (part: SentPart): void => {
      parts.push(part);
      if (performance.now() - this.#savedAt > SAVE_GAP_MS) this.#save().catch((error) => run.halt(error));
    };
    const shares = this.#record.job.shard.shares as Sharing;
    return (context, folders) => help(context, folders, shares, this.#helped as UploadRecord, onPart);
  }

  #note(run: Run, item: Item): Promise<void> | undefined {
    this.#hasItems = true;
    return this.#record.job.report ? this.#saveAfter(run, this.#rows.add(item)) : undefined;
  }

  /** A key that two turns have met counts once. */
  async #countExtras(isBlocked: boolean): Promise<void> {
    await this.#extras.flush();
    let toDelete = 0;
    for await (const page of mergedRows(this.#board, this.#current().extras)) toDelete += page.length;
    Object.assign(this.#record, { toDelete, isBlocked });
  }

  #current(): ShardRecord {
    const { counts, rows, extras, toDelete = 0, steps, job } = this.#record;
    const run = this.#run;
    const hasListed = this.#step !== 'delete' && (this.#hasItems || run?.tally.discovering === false);
    const startsOver = hasListed && run?.counts.resumedAfter === undefined;
    const total = afterTurn(counts, run?.counts ?? {}, startsOver);
    // Keys whose delete was not saved are deleted again, and differences may have been mended between two turns.
    total.deleted = Math.min(total.deleted, toDelete);
    if (job.command === 'verify' && steps.ranges === 'done') Object.assign(total, NO_DIFFERENCES);
    return {
      ...this.#record,
      counts: total,
      rows: [...rows.map((chunk) => (startsOver ? { ...chunk, isOutdated: true } : chunk)), ...this.#rows.chunks],
      extras: [...(startsOver && this.#step !== 'unblock' ? [] : extras), ...this.#extras.chunks],
    };
  }

  #saveAfter(run: Run, flushing: Promise<void> | undefined): Promise<void> | undefined {
    return flushing?.then(() => this.#save()).catch((error) => run.halt(error));
  }

  async #saveRows(): Promise<void> {
    await this.#rows.flush();
    await this.#save();
  }

  #save(): Promise<void> {
    const write = (): Promise<void> => writeRecord(this.#board, this.#current());
    this.#savedAt = performance.now();
    this.#saving = this.#saving.then(write, write);
    return this.#saving;
  }
}

function firstFailureOf(run: Run | undefined): Failure | undefined {
  const { key, error } = run?.firstFailure ?? {};
  return error && { ...error, message: `${key}: ${error.message}` };
}
