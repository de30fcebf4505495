import { usageError } from '../../common/errors.js';
import type { Invocation, Outcome } from '../invocation.js';
import { jobOf } from '../job.js';
import { at, type Fields, isFields, parseJson, textAt } from '../json.js';
import { ObjectCopier, type ObjectRequest } from '../objects/copier.js';
import { whyUnfinished } from '../objects/unfinished.js';
import { HandlerError, totalOf } from '../results.js';
import type { JobResult } from '../types.js';
import { encodedKey, formDecoded } from './keys.js';

/** An object was written. Which version does not matter: the one that is there now is copied. */
interface Notice {
  bucket: string;
  /** What its key may be. */
  keys: string[];
  etag?: string;
}

export function isNotification(event: Fields): boolean {
  return (
    Array.isArray(event.Records) || event.source === 'aws.s3' || event.Event === 's3:TestEvent' || isEnvelope(event)
  );
}

/** Throws if anything is left to do, as that is what makes Lambda deliver the event again. */
export async function handleNotification(invocation: Invocation, event: Fields): Promise<JobResult> {
  const outcomes = await copyNoticed(copierFor(invocation), event);
  const [failure] = outcomes.flatMap((outcome) => whyUnfinished(outcome) ?? []);
  const summaries = outcomes.map(({ summary }) => summary);
  const result = totalOf(summaries, failure ? 'failed' : 'done', invocation.seconds);
  if (failure) throw new HandlerError(failure, result);
  return result;
}

export function copierFor(invocation: Invocation): ObjectCopier {
  return new ObjectCopier(invocation, jobOf({}, invocation.defaults), false);
}

export async function copyNoticed(copier: ObjectCopier, event: unknown): Promise<Outcome[]> {
  const requests = await Promise.all(noticesIn(event).map((notice) => requestsFor(copier, notice)));
  return [...new Set(await Promise.all(requests.flat().map((request) => copier.copy(request))))];
}

/** Of two spellings, those count that have the event's ETag; failing that, those that exist. */
async function requestsFor(copier: ObjectCopier, { bucket, keys, etag }: Notice): Promise<ObjectRequest[]> {
  const requests = keys.map((key) => ({ bucket, key, isWatched: true }));
  if (requests.length === 1) return requests;
  const found = await Promise.all(requests.map((request) => copier.find(request)));
  const matching = requests.filter((_, index) => etag !== undefined && found[index]?.etag === etag);
  const existing = requests.filter((_, index) => found[index] && !(etag && copier.deletes));
  return [matching, existing].find(({ length }) => length > 0) ?? [];
}

/** Takes off the wrappings of SNS. Events that tell of no new object give nothing. */
function noticesIn(event: unknown): Notice[] {
  if (!isFields(event) || !isNotification(event)) throw strangeError();
  if (isEnvelope(event)) return noticesIn(parseJson(event.Message));
  if (Array.isArray(event.Records)) return event.Records.flatMap(noticesInRecord);
  if (event['detail-type'] !== 'Object Created') return [];
  const bucket = textAt(event, 'detail', 'bucket', 'name');
  const key = textAt(event, 'detail', 'object', 'key');
  if (!bucket || !key) throw strangeError();
  // AWS does not say whether EventBridge encodes its keys.
  const keys = [...new Set([key, formDecoded(key) ?? key])];
  return [{ bucket, keys, etag: textAt(event, 'detail', 'object', 'etag')?.replaceAll('"', '') }];
}

function noticesInRecord(record: unknown): Notice[] {
  if (at(record, 'Sns')) return noticesIn(parseJson(at(record, 'Sns', 'Message')));
  const bucket = textAt(record, 's3', 'bucket', 'name');
  if (!bucket) throw strangeError();
  const isNew = (textAt(record, 'eventName') ?? 'ObjectCreated').includes('ObjectCreated');
  return isNew ? [{ bucket, keys: [encodedKey(textAt(record, 's3', 'object', 'key'))] }] : [];
}

function isEnvelope(event: Fields): boolean {
  return event.Type === 'Notification' && 'Message' in event;
}

function strangeError(): Error {
  return usageError('the message is not an S3 notification', 'Send other messages elsewhere.');
}
