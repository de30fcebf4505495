import { blame, messageOf } from '../../common/errors.js';
import type { StoredLocation } from '../../storage/location.js';
import type { ObjectInfo } from '../../storage/storage.js';
import { Source } from '../../transfer/bytes/source.js';
import { abortUpload, leftOpenWarning } from '../../transfer/resume/discard.js';
import type { UploadRecord } from '../../transfer/resume/upload-record.js';
import type { SentPart } from '../../transfer/routes/judged-write.js';
import type { Share } from '../../transfer/routes/part-share.js';
import { Discovery } from '../../work/discovery/discovery.js';
import type { Context } from '../../work/jobs/context.js';
import type { Folders } from '../../work/jobs/copying/copy-stored.js';
import type { Destination } from '../../work/jobs/copying/destination.js';
import { Flight } from '../../work/tally.js';
import { type Access, withContext } from './access.js';
import type { Board } from './board.js';
import { readRecord, type ShardRecord } from './record.js';
import type { Placement, Sharing } from './shard.js';

// The shard whose range holds a shared object owns its upload. It goes through an ordinary copy that is
// suspended after one part, and resumed once its helpers have run. So it alone decides, proves and completes,
// and it sends whatever they have not.

/** Suspends the run once the object's upload is seen to work, and tells `onBegun` of it. */
export function stopOnceBegun(
  { run }: Context,
  { dests, state }: Folders,
  { key }: Sharing,
  onBegun: (upload: UploadRecord) => void,
): void {
  const destKey = (dests[0] as Destination).keyFor(key);
  const { onAdvance } = run.control;
  run.control.onAdvance = () => {
    const upload = state.journal.resumable().find((record) => record.key === destKey && record.id !== undefined);
    // Helpers copy from the source, which a mend does not.
    if (upload && !upload.isMend) {
      onBegun(upload);
      run.stop('suspended');
    }
    onAdvance?.();
  };
}

/** Tells the owner's journal what its helpers know of the parts that they sent. */
export async function gatherParts(
  board: Board,
  owner: Placement,
  upload: UploadRecord,
  { state: { journal } }: Folders,
): Promise<void> {
  // The journal may have been lost, and the upload must not be.
  if (!journal.inherited(upload.destination, upload.key)) journal.offer(structuredClone(upload));
  for (let slice = 1; slice <= (owner.shares?.slices ?? 0); slice++) {
    const helper = await readRecord(board, { ...owner, number: owner.number + slice });
    journal.hearOfParts(upload.id as string, helper?.parts ?? []);
  }
}

/** Sends a helper's parts. Short of what stops the whole run, trouble only leaves more to the owner. */
export async function help(
  context: Context,
  folders: Folders,
  { key, slice = 1, slices }: Sharing,
  upload: UploadRecord,
  onPart: (part: SentPart) => void,
): Promise<void> {
  const { run, engine } = context;
  const { transfer } = folders.dests[0] as Destination;
  const object = await listed(context, folders, key);
  run.discovered();
  if (!object) return;
  const flight = new Flight(run.tally, key, object.size);
  const copy = { link: transfer.link, key: upload.key, createOnly: false, gauge: flight };
  const share: Share = { record: upload as Share['record'], slice, slices, onPart };
  try {
    await transfer.sendShare({ ...copy, source: new Source(engine, folders.scope.source, object) }, share);
  } catch (error) {
    if (blame(error).action === 'stop') throw error;
    run.warn(`some parts of ${key} are left to the shard that completes it: ${messageOf(error)}`);
  } finally {
    flight.land(false);
  }
}

/** For the end of a job: aborts the shared uploads that their owners could not complete. Trouble is only told of. */
export async function abortUnfinished(
  access: Access,
  records: readonly ShardRecord[],
  warn: (text: string) => void,
): Promise<void> {
  for (const { upload, steps } of records) {
    if (!upload || steps.complete === 'done') continue;
    const { key, id } = upload as Share['record'];
    await withContext(access, async (context) => {
      const to = await context.open(access.destination as StoredLocation, 'dest', true);
      const { multipart } = to.storage;
      if (multipart) await abortUpload({ engine: context.engine, to, multipart }, { key, id });
    }).catch((error) => warn(leftOpenWarning(key, id, error)));
  }
}

/** Found as its owner finds it, so that both mean the same version. */
async function listed(context: Context, { scope }: Folders, key: string): Promise<ObjectInfo | undefined> {
  for await (const page of new Discovery(context, { ...scope, dests: [], withExtras: false }).pages(undefined)) {
    const entry = page.find(({ name }) => name === key);
    if (entry) return entry.source;
  }
  return undefined;
}
