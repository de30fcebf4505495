import { blame, codeOf } from '../../common/errors.js';
import { compareKeys, folderOf, isAscending } from '../../common/keys.js';
import type { Call } from '../storage.js';
import type { Bucket } from './bucket.js';
import { type PageRequest, pageOf, startingAfter } from './listing-page.js';
import { isDirectoryBucket } from './target.js';

/**
 * - `keys`: by the bytes of whole keys, as S3 documents: `lib.js`, then `lib/a`.
 * - `folders`: folder by folder, each sorted by the names in it: `lib/a`, then `lib.js`.
 * - `none`: any order, and no start in the middle.
 */
export type Order = NonNullable<Bucket['listings']['order']>;

/** After nearly every character, and one that any server takes. */
export const LATE_CHARACTER = '\ufffd';
const MAX_KEY_BYTES = 1024;
const UNFIT_TO_SEND = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u;
/** From an empty name, `.` or `..` on. */
const NO_PATH = /(?<=^|[/\\])(\/|\s*\.\.?\s*([/\\]|$)).*/s;

export function knownOrder(bucket: Bucket): Order | undefined {
  if (isDirectoryBucket(bucket.name)) return 'none';
  if (bucket.account.target.aws) return 'keys';
  if (bucket.outlook.habits.listsByFolder) bucket.listings.order = 'folders';
  return bucket.listings.order;
}

/**
 * The starts of a key, below `folder`, that are followed by a slash or a character that sorts before it:
 * `a` and `a-b` for `a-b/c`. The orders differ only in where they put a folder of such a name.
 */
export function stemsOf(key: string, folder: string): string[] {
  const stems: string[] = [];
  for (let at = folder.length + 1; at < key.length; at++) if (key.charAt(at) <= '/') stems.push(key.slice(0, at));
  return stems;
}

export function dependsOnOrder(key: string, folder: string): boolean {
  return stemsOf(key, folder).length > 0;
}

/** A key a little before this one, with no folder in between: `lib/` comes after it in both orders, if the key is `lib`. */
export function justBefore(key: string): string {
  const characters = [...key];
  const code = (characters.pop()?.codePointAt(0) ?? 0) - 1;
  const before = code < 0 ? '\0' : String.fromCodePoint(code).replace('/', '.');
  const near = characters.join('') + before + LATE_CHARACTER;
  return UNFIT_TO_SEND.test(before) || Buffer.byteLength(near) > MAX_KEY_BYTES ? characters.join('') : near;
}

/** MinIO refuses a start that is no path. Few keys come between this earlier one and that. */
export function fitToStart(key: string | undefined): string | undefined {
  return key?.replace(NO_PATH, '') || undefined;
}

/**
 * How many keys of the first page after `start` can be believed, unless the listing can go on from that page.
 * After a start in `logs/`, MinIO counts all of `logs-old/` towards its limit. Where that runs out, it
 * adds one key from each folder further out, and takes the page for the last if it is short.
 */
export function soundPartOf(
  bucket: Bucket,
  { prefix, start }: { prefix: string; start: string | undefined },
  keys: readonly { key: string }[],
  isLast: boolean,
): number | undefined {
  if (bucket.account.target.aws || !start?.includes('/', prefix.length)) return undefined;
  const parentAt = (index: number): string => folderOf(keys[index]?.key.slice(0, -1) ?? start);
  const stepsOut = (index: number): boolean =>
    parentAt(index - 1).startsWith(parentAt(index)) && parentAt(index - 1) !== parentAt(index);
  let length = keys.length;
  while (length > 0 && stepsOut(length - 1)) length--;
  return isLast || length < keys.length ? length : undefined;
}

/**
 * Finds out the order, with one request, from keys that the server has just listed. A listing can look
 * ordered for millions of keys. Nothing is learned from keys that both orders treat alike.
 */
export async function learnOrder(
  bucket: Bucket,
  { prefix, pageSize }: PageRequest,
  listed: { key: string }[],
  call: Call,
): Promise<void> {
  if (knownOrder(bucket)) return;
  const keys = listed.map(({ key }) => key);
  const probe = new Probe(bucket, folderOf(prefix), pageSize, call);
  const isInFolderOrder = keys.every((key, index) => mayFollowInAWalk(keys[index - 1] ?? '', key));
  try {
    if (!isInFolderOrder) bucket.listings.order = 'none';
    else if (!isAscending(listed, undefined)) bucket.listings.order = (await probe.ignoresStart()) ? 'none' : 'folders';
    else bucket.listings.order = (await probe.orderAround(keys)) ?? bucket.listings.order;
  } catch (error) {
    // A policy that allows only a part of a folder to be listed is one of S3's own.
    if (codeOf(error) === 'AccessDenied') bucket.listings.order = 'keys';
    else if (codeOf(error) === 'NotImplemented' || (blame(error).action === 'fail' && !call.signal.aborted))
      bucket.listings.order = 'none';
    else throw error;
  }
}

/** In key order, or late: after a folder that it starts like or, with versions, after a key that starts like it. */
function mayFollowInAWalk(previous: string, key: string): boolean {
  if (compareKeys(previous, key) < 0) return true;
  let at = 0;
  while (at < key.length && key[at] === previous[at]) at++;
  return previous[at] === '/' || (at === key.length && previous.charAt(at) < '/');
}

class Probe {
  constructor(
    private readonly bucket: Bucket,
    private readonly folder: string,
    private readonly pageSize: number | undefined,
    private readonly call: Call,
  ) {}

  async orderAround(keys: string[]): Promise<Order | undefined> {
    const inFolder = keys.find((key) => key.includes('/', this.folder.length + 1));
    // The witness lies on one side of this start in key order, and on the other in a walk.
    const start = inFolder
      ? `${inFolder.slice(0, inFolder.indexOf('/', this.folder.length + 1))}.${LATE_CHARACTER}`
      : keys
          .flatMap((key) => stemsOf(key, this.folder).map((stem) => `${stem}/${LATE_CHARACTER}`))
          .find((each) => fitToStart(each) === each);
    if (start === undefined) return undefined;
    const first = await this.#firstAfter(start);
    const isAfterStart = first === undefined || compareKeys(first, start) > 0;
    const meetsWitness = !inFolder || (first !== undefined && compareKeys(first, inFolder) <= 0);
    // One that ignores the start skips no key.
    return (isAfterStart && meetsWitness) || (await this.ignoresStart()) ? 'keys' : 'folders';
  }

  async ignoresStart(): Promise<boolean> {
    const end = this.folder + LATE_CHARACTER;
    const first = await this.#firstAfter(end);
    return first !== undefined && compareKeys(first, end) <= 0;
  }

  async #firstAfter(key: string): Promise<string | undefined> {
    const request = { prefix: this.folder, pageSize: this.pageSize };
    let page = await pageOf(this.bucket, request, startingAfter(key), this.call);
    while (page.entries.length === 0 && page.next) page = await pageOf(this.bucket, request, page.next, this.call);
    return page.entries[0]?.key;
  }
}
