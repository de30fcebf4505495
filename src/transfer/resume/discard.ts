import { codeOf, ignoring, messageOf } from '../../common/errors.js';
import type { Multipart, OpenUpload, Upload } from '../../storage/multipart.js';
import type { Call } from '../../storage/storage.js';
import type { Place } from '../engine/attempt.js';
import type { Engine } from '../engine/engine.js';
import type { Journal } from './journal.js';
import type { UploadRecord } from './upload-record.js';

/** For the gap between our clock and the server's. */
const CLOCK_SLACK_MS = 3000;
const BEGIN_TAKES_MS = 30_000;

/** Where an upload is made, and who keeps track of it. */
export interface UploadSite {
  engine: Engine;
  to: Place;
  multipart: Multipart;
  journal: Journal;
}

/** Aborts an upload. It never throws: what cannot be aborted is named in a warning and stays in the journal. */
export async function discard(site: UploadSite, record: UploadRecord): Promise<void> {
  const { engine, journal } = site;
  const { key, id } = record;
  journal.claim(record);
  record.fingerprint = undefined;
  try {
    if (id === undefined) await abortUnnamed(site, record);
    else await abortUpload(site, { key, id });
    journal.drop(record);
  } catch (error) {
    // An upload on disk cannot exist under a key that is no path.
    if (codeOf(error) === 'InvalidKey') return journal.drop(record);
    engine.warn(leftOpenWarning(key, id, error));
    // No later run could find it either.
    if (id === undefined && codeOf(error) === 'AccessDenied') journal.drop(record);
  }
}

/** Aborts what earlier tries at beginning this upload may have begun. It never throws. */
export function discardTwins(site: UploadSite, record: UploadRecord): Promise<void> {
  return abortUnnamed(site, record).catch((error) => site.engine.warn(leftOpenWarning(record.key, undefined, error)));
}

/** Also when the run is paused or has stopped. */
export function abortUpload({ engine, to, multipart }: Omit<UploadSite, 'journal'>, upload: Upload): Promise<void> {
  return engine.retrier.run(to, (attempt) => multipart.abort(upload, attempt), { tidying: true });
}

export function leftOpenWarning(key: string, id: string | undefined, error: unknown): string {
  const reason = codeOf(error) === 'Stopped' ? 'no reply in time' : messageOf(error);
  const which = id === undefined ? 'an empty upload' : `the upload ${id}`;
  return `${which} for ${key} may still be incomplete (${reason}). "crossbucket cleanup" removes it.`;
}

/**
 * A request that begins an upload may succeed without our learning the id. Such an upload has this
 * key, began when we asked, and has no part. It is never adopted, only removed.
 */
function abortUnnamed({ engine, to, multipart: used }: UploadSite, record: UploadRecord): Promise<void> {
  const earliest = record.since - CLOCK_SLACK_MS;
  const askedUntil = record.id === undefined ? Math.min(Date.now(), record.since + BEGIN_TAKES_MS) : Date.now();
  const latest = askedUntil + CLOCK_SLACK_MS;
  const isSuspect = ({ key, id, since }: OpenUpload): boolean =>
    key === record.key && id !== record.id && since >= earliest && since <= latest;

  async function sweep(multipart: Multipart, call: Call): Promise<void> {
    for await (const page of multipart.listUploads(record.key, call)) {
      for (const upload of page.filter(isSuspect)) {
        const parts = await multipart.listParts(upload, call).catch(ignoring('NoSuchUpload'));
        if (parts?.length === 0) await multipart.abort(upload, call);
      }
    }
  }
  const sweepAs = (multipart: Multipart): Promise<void> =>
    engine.retrier.run(to, (attempt) => sweep(multipart, attempt), { tidying: true });
  // The source's identity, trying a server-side copy, may have no right to look.
  return sweepAs(used).catch((error) => {
    const own = to.storage.multipart;
    if (!own || own === used || codeOf(error) !== 'AccessDenied') throw error;
    return sweepAs(own);
  });
}
