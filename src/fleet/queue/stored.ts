import type { Job } from 'bullmq';
import { usageError } from '../../common/errors.js';
import type { Counts } from '../../work/counts.js';
import type { Action, Failure } from '../../work/events.js';
import type { Shard } from '../split/index.js';
import { ALONE_VERSION, STEPPED_VERSION, type Step } from '../steps/shard.js';

/** The data of a BullMQ job. Its version is that of its shard, and covers the progress too. */
export interface ShardData extends Shard {
  version: number;
  /** The same whenever the same job is enqueued. */
  jobId: string;
  /** Shared by shards that were cut together. */
  cutId: string;
  /** From 1. */
  number: number;
  of: number;
  /** In version 2: the step that it is queued for. One more entry, number 0, reviews the job between steps. */
  step?: Step | 'review';
  /** The journal's text, by file name, while it has anything to say. */
  journal?: Record<string, string>;
}

export interface ShardFailure {
  /** Absent if the shard stopped as a whole. */
  key?: string;
  /** Set for a difference that a verify has found. */
  action?: Action;
  error: Failure;
}

export interface ShardCounts {
  objectsDone: number;
  objectsTotal: number;
  bytesDone: number;
  bytesTotal: number;
  bytesPerSecond: number;
  /** Objects. They count as done. */
  failed: number;
}

/** Of a shard's latest run, in which what an earlier run copied is skipped and so counts as done. */
export interface ShardProgress extends ShardCounts {
  worker: string;
  /** The first few. */
  failures: ShardFailure[];
  /** In version 2: of all its runs or, for the review, of the whole job. */
  counts?: Counts;
  /** For the review: how long the whole job took. */
  seconds?: number;
}

export type ShardJob = Job<ShardData, 'done' | null>;

export function readShard({ id, data }: ShardJob): ShardData {
  if ([ALONE_VERSION, STEPPED_VERSION].includes(data?.version) && data.job?.version === data.version) return data;
  throw usageError(
    `the queue's entry ${id} is from a newer release of crossbucket, or from another program`,
    'Upgrade crossbucket, or use another Redis database.',
  );
}
