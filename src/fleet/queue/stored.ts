import type { Job } from 'bullmq';
import { usageError } from '../../common/errors.js';
import type { Failure } from '../../work/events.js';
import type { Shard } from '../split/index.js';
import { JOB_VERSION } from '../split/portable-job.js';

export const STORED_VERSION = 1;

/** The data of a BullMQ job. Its version covers the progress too. */
export interface ShardData extends Shard {
  version: number;
  /** The same whenever the same job is enqueued. */
  jobId: string;
  /** Shared by shards that were cut together. */
  cutId: string;
  /** From 1. */
  number: number;
  of: number;
  /** The journal's text, by file name, while it has anything to say. */
  journal?: Record<string, string>;
}

export interface ShardFailure {
  /** Absent if the shard stopped as a whole. */
  key?: string;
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
}

export type ShardJob = Job<ShardData, 'done' | null>;

export function readShard({ id, data }: ShardJob): ShardData {
  if (data?.version === STORED_VERSION && data.job?.version === JOB_VERSION) return data;
  throw usageError(
    `the queue's entry ${id} is from a newer release of crossbucket, or from another program`,
    'Upgrade crossbucket, or use another Redis database.',
  );
}
