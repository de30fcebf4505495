import type { Fault } from '../support/index.js';
import type { S3Request } from '../support/proxy/s3-request.js';
import { dice } from './dice.js';

const FAULT_RATE = 0.5;
/** Per object or part, and run. Longer streaks would only make the test wait for backoff. */
const LONGEST_STREAK = 3;
/** The client waits ten times as long for these, so they are not stalled. */
const SLOW = ['CopyObject', 'UploadPartCopy', 'CompleteMultipartUpload'];

const weighted = (weights: Record<string, number>) =>
  Object.entries(weights).flatMap(([kind, weight]) => Array(weight).fill(kind));
const ON_ANY_CALL = weighted({ reset: 14, '500': 14, '503': 1, 'lost reply': 14, 'no reply': 1 });
const ON_BYTES = [
  ...ON_ANY_CALL,
  ...weighted({ 'cut body': 12, 'reset body': 6, 'stalled body': 3, 'flipped bit': 20 }),
];

/** Decides which fault, if any, meets each request of one run. */
export function weather(seed: string, sizeOf: (key: string) => number | undefined) {
  const streaks = new Map<string, number>();
  const calls = new Map<string, number>();

  return (request: S3Request): { kind: string; fault: Fault } | undefined => {
    const { operation, key, partNumber, headers } = request;
    const subject = [key, partNumber, headers.range].join();
    const call = operation + subject;
    calls.set(call, (calls.get(call) ?? 0) + 1);
    const { fraction, pick, below } = dice(seed, call, calls.get(call));
    const streak = streaks.get(subject) ?? 0;
    if (streak === LONGEST_STREAK || fraction() >= FAULT_RATE) return undefined;
    const length = bodyLength(request, sizeOf(key));
    const kind = pick(length > 1 ? ON_BYTES : ON_ANY_CALL);
    if (kind === 'no reply' && SLOW.includes(operation)) return undefined;
    streaks.set(subject, streak + 1);
    return { kind, fault: faultOf(kind, operation === 'GetObject' ? 'reply' : 'request', below(length)) };
  };
}

/** Of an object's bytes. A bit flipped in a header or a listing is for TLS to catch. */
function bodyLength({ operation, headers }: S3Request, size = 0) {
  if (operation === 'PutObject' || operation === 'UploadPart') return Number(headers['content-length']);
  const [, first, last] = /(\d+)-(\d+)/.exec(headers.range ?? '') ?? [];
  return operation !== 'GetObject' ? 0 : last ? Number(last) - Number(first) + 1 : size;
}

function faultOf(kind: string, body: 'request' | 'reply', position: number): Fault {
  return {
    reset: { reset: true },
    '500': { error: 'InternalError' },
    '503': { error: 'SlowDown' },
    'lost reply': { loseReply: true },
    'no reply': { hang: true },
    'cut body': { [body]: { cutAfter: position } },
    'reset body': { [body]: { resetAfter: position } },
    'stalled body': { [body]: { stallAfter: position } },
    'flipped bit': { [body]: { flipBitAt: position } },
  }[kind];
}
