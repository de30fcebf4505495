import { blame } from '../common/errors.js';
import { sumOf } from '../work/counts.js';
import type { Failure, Status, Summary } from '../work/events.js';
import { failureOf } from '../work/work-error.js';
import type { JobResult } from './types.js';

/** Lambda reports an error's name as its type, which is what a state machine can tell errors by. */
export class HandlerError extends Error {
  readonly code: string;
  readonly side: Failure['side'];
  readonly requestId: string | undefined;
  readonly result: JobResult | undefined;

  constructor({ code, side, message, requestId }: Failure, result?: JobResult) {
    super(message);
    this.name = code;
    this.code = code;
    this.side = side;
    this.requestId = requestId;
    this.result = result;
  }
}

export function failureIn(thrown: unknown): Failure {
  if (!(thrown instanceof HandlerError)) return failureOf(blame(thrown));
  const { code, side, message, requestId } = thrown;
  return { code, ...(side && { side }), message, ...(requestId && { requestId }) };
}

export function totalOf(summaries: readonly Summary[], status: Status, seconds: number): JobResult {
  return { status, ...sumOf(summaries), seconds, ...(summaries.some(({ dryRun }) => dryRun) && { dryRun: true }) };
}
