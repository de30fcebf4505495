import pLimit from 'p-limit';
import { usageError } from '../../common/errors.js';
import type { UploadRecord } from '../../transfer/resume/upload-record.js';
import type { SentPart } from '../../transfer/routes/judged-write.js';
import { type Counts, sumOf } from '../../work/counts.js';
import type { Failure } from '../../work/events.js';
import type { Board } from './board.js';
import type { Chunk } from './rows.js';
import { isHelper, type Placement, STEPPED_VERSION, type Step, type SteppedJob } from './shard.js';

const PREFIX = 'shard-';
const READ_AT_ONCE = 64;

/** All that a shard tells the others. Only its own turns write it. */
export interface ShardRecord {
  version: number;
  job: SteppedJob;
  turns: number;
  /** How the last turn at each step ended. One whose worker died stays `running`. */
  steps: Partial<Record<Step, 'running' | 'suspended' | 'failed' | 'done'>>;
  counts: Counts;
  /** The first of the last turn. */
  failure?: Failure;
  /** For the report. */
  rows: Chunk[];
  /** The keys that only the destination has, and their number once the range has been listed to its end. */
  extras: Chunk[];
  toDelete?: number;
  deletedUpTo?: string;
  /** Some files cannot be written until the deletes are done. */
  isBlocked?: boolean;
  /** Of a shared object: the upload that its owner has begun, and the parts that a helper has sent. */
  upload?: UploadRecord;
  parts?: SentPart[];
}

/** Whether a shard has anything to do at this step. `owner` is the record that `ownerOf` names. */
export function isWanted(step: Step, record: ShardRecord, owner: ShardRecord | undefined): boolean {
  const { job, toDelete = 0, isBlocked = false, upload } = record;
  if (isHelper(job)) return step === 'parts' && owner?.upload !== undefined && owner.steps.complete === undefined;
  const wants = {
    ranges: true,
    parts: false,
    complete: upload !== undefined,
    delete: toDelete > 0,
    unblock: isBlocked,
  };
  return wants[step];
}

/** What a helper leaves undone, its owner does. */
export function hasFailed({ job, steps }: ShardRecord): boolean {
  return !isHelper(job) && Object.values(steps).some((state) => state !== 'done');
}

export function firstRecord(job: SteppedJob): ShardRecord {
  return { version: STEPPED_VERSION, job, turns: 0, steps: {}, counts: sumOf([]), rows: [], extras: [] };
}

export function readRecord(board: Board, shard: Placement): Promise<ShardRecord | undefined> {
  return read(board, nameOf(shard));
}

export function writeRecord(board: Board, record: ShardRecord): Promise<void> {
  return board.write(nameOf(record.job.shard), JSON.stringify(record));
}

/** In key order. */
export async function readRecords(board: Board): Promise<ShardRecord[]> {
  const records = await pLimit(READ_AT_ONCE).map(await board.names(PREFIX), (name) => read(board, name));
  return records.filter((record) => record !== undefined).sort((a, b) => a.job.shard.number - b.job.shard.number);
}

function nameOf({ cut, number }: Placement): string {
  return `${PREFIX}${cut}-${number}`;
}

async function read(board: Board, name: string): Promise<ShardRecord | undefined> {
  const text = await board.read(name);
  const record: ShardRecord | undefined = text === undefined ? undefined : JSON.parse(text);
  if (!record || record.version === STEPPED_VERSION) return record;
  throw usageError('a newer release of crossbucket has worked on this job', 'Upgrade crossbucket.');
}
