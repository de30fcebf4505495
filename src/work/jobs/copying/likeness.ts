import { isDeepStrictEqual } from 'node:util';
import { ignoring } from '../../../common/errors.js';
import { userMetadata } from '../../../plan/attributes.js';
import { NOT_STORED } from '../../../storage/finisher.js';
import type { Attributes, ObjectDetails, ObjectInfo, WriteOptions } from '../../../storage/storage.js';
import { Source } from '../../../transfer/bytes/source.js';
import type { Target } from '../../../transfer/link.js';
import type { End } from '../context.js';
import type { Destination } from './destination.js';

/** An object, and a copy of it that has the same bytes. */
export interface Twins {
  source: End;
  object: ObjectInfo;
  dest: Destination;
  existing: ObjectInfo;
}

/** Whether the copy is known to have all the headers, metadata and tags that a new one would get. */
export async function hasAllAttributes(twins: Twins, there: ObjectDetails): Promise<boolean> {
  const { headers, metadata, tags = {} } = (await wantedOptions(twins)).attributes;
  return (
    holds(there.attributes.headers, headers) &&
    holds(there.attributes.metadata, metadata) &&
    (isEmpty(tags) || holds((await tagsThere(twins)) ?? {}, tags))
  );
}

/** An old version that is put back on top. The current one may have its bytes, and yet other headers, metadata or tags. */
export function isPutBack({ object, dest }: Twins): boolean {
  return object.isSuperseded === true && dest.transfer.link.isOntoItself;
}

/** Whether the copy has the headers, metadata and tags that a new one would get, and no others. */
export async function hasSameAttributes(twins: Twins): Promise<boolean> {
  const { dest, existing } = twins;
  const there = await dest.policy.lookUp(existing.key);
  if (!there) return false;
  const { attributes: wanted } = await wantedOptions(twins);
  const plain = (attributes: Attributes): object[] => [{ ...attributes.headers }, userMetadata(attributes)];
  if (!isDeepStrictEqual(plain((there as ObjectDetails).attributes), plain(wanted))) return false;
  const tags = wanted.tags && (await tagsThere(twins));
  return !tags || isDeepStrictEqual({ ...tags }, { ...wanted.tags });
}

/**
 * Whether a copy may still lack what comes after its bytes, as a run can end between the two. This costs no request:
 * the journal says so, or both objects were looked up and their counts tell.
 */
export function mayBeOwed(twins: Twins): boolean {
  return mayLackAttributes(twins) || mayLackProperties(twins);
}

function mayLackProperties({ dest, existing }: Twins): boolean {
  const { origin, index } = dest.transfer.link;
  return dest.preserver !== undefined && origin.journal.owes(index, existing.key, 'properties');
}

function mayLackAttributes(twins: Twins): boolean {
  const { object, dest, existing } = twins;
  if (!dest.end.storage.finisher) return false;
  return lacksByJournal(twins) || ('attributes' in existing && tagCountOf(object) > 0 && tagCountOf(existing) === 0);
}

function lacksByJournal({ dest, existing }: Twins): boolean {
  const { origin, index } = dest.transfer.link;
  const upload = origin.journal.inherited(index, existing.key);
  // Version 1, whose records have no shape, kept that of an upload until its tags were set.
  return origin.journal.owes(index, existing.key) || Boolean(upload?.fingerprint && !upload.shape);
}

/** Whether an earlier run has noted that it wrote the copy, and did not finish it. */
export function isOwedByJournal(twins: Twins): boolean {
  return lacksByJournal(twins) || mayLackProperties(twins);
}

/** False if only writing the copy anew could give it what it lacks. */
export async function payDebt(twins: Twins): Promise<boolean> {
  const { object, dest, existing } = twins;
  const { link } = dest.transfer;
  if (mayLackAttributes(twins)) {
    const paying = link.finish(existing.key, await wantedOptions(twins));
    if (!(await paying.then(() => true, ignoring(NOT_STORED)))) return false;
  }
  if (!mayLackProperties(twins)) return true;
  if ((await dest.preserver?.complete(object, existing)) === 'rewrite') return false;
  link.origin.journal.forgive(link.index, existing.key, 'properties');
  return true;
}

/** An object that is named, by the user or an event, is worth the requests that show whether its copy has what is preserved. */
export function isWorthCompleting({ source, object, dest }: Twins): boolean {
  return dest.preserver !== undefined && (!source.isFolder || object.isNamed === true);
}

/**
 * An object that is written onto itself is the only one that has its tags, so the journal keeps them until they are
 * set again. Returns the object as it was looked up.
 */
export async function safeguardTags(from: End, object: ObjectInfo, { link, key }: Target): Promise<ObjectInfo> {
  const { engine, to, index, origin } = link;
  const owed = origin.journal.valuesOwed(index, key, 'attributes')?.tags;
  let now = 'attributes' in object ? (object as ObjectDetails) : await engine.stat(from, key);
  if (now && owed && !now.tagCount) {
    await link.finish(key, { attributes: { headers: {}, metadata: {}, tags: owed } });
    now = await engine.stat(from, key);
  }
  const options = now && (await link.optionsFor(now, false));
  if (options && to.storage.finisher?.isNeeded(options, 'parts'))
    await origin.journal.owe(index, key, 'attributes', { tags: options.attributes.tags ?? owed });
  return now ?? object;
}

async function wantedOptions({ source, object, dest }: Twins): Promise<WriteOptions> {
  const { link } = dest.transfer;
  return link.optionsFor(await new Source(link.engine, source, object).details(), false);
}

/** Nothing if we may not look. Ceph 16 answers with half a document for tags that it dropped. */
function tagsThere({ dest: { end, transfer }, existing }: Twins): Promise<object | undefined> {
  return transfer.link.engine.retrier
    .run(end, async (attempt) =>
      end.storage.tags?.(existing, attempt).catch((error) => ignoring('MalformedReply')(error) ?? {}),
    )
    .catch(ignoring('AccessDenied'));
}

function tagCountOf(object: ObjectInfo): number {
  return (object as ObjectDetails).tagCount ?? 0;
}

function holds(all: object, some: object): boolean {
  return isDeepStrictEqual({ ...all, ...some }, { ...all });
}

function isEmpty(pairs: object): boolean {
  return Object.keys(pairs).length === 0;
}
