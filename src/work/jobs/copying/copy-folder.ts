import type { CrossbucketError } from '../../../common/errors.js';
import type { Entry } from '../../../plan/merge.js';
import { Discovery, type Scope } from '../../discovery/discovery.js';
import { emptyFolderWarning } from '../../discovery/not-found.js';
import type { Context } from '../context.js';
import { Extras } from '../deleting/extras.js';
import { dispatch, type Handler } from '../dispatch.js';
import type { JobState } from '../state.js';
import { Watermark } from '../watermark.js';
import type { CopyHandler } from './copy-handler.js';

const MAX_PUT_OFF = 10_000;
/** `NameConflict` and `NameCollision`. */
const NAME_CLASH = /^NameCo/;

/** Copies all that a folder or a key list holds and, with `withExtras`, then deletes what only the destination has. */
export async function copyFolder(context: Context, scope: Scope, handler: CopyHandler, state: JobState): Promise<void> {
  const { start } = state;
  const isAfresh = start.after === undefined && !start.deleting;
  const extras = scope.withExtras ? new Extras(context, scope, isAfresh) : undefined;
  const pass = new Discovery(context, scope);
  const copying = new Watermark(start);
  state.position = () => (pass.isSourceOrdered ? copying.position() : {});

  // On a disk, what is about to be deleted may stand in the way of a new file or folder.
  const putOff: [Entry, CrossbucketError][] = [];
  if (extras) {
    handler.putOff = (entry, error) => {
      if (!NAME_CLASH.test(error.code) || putOff.length >= MAX_PUT_OFF) return false;
      putOff.push([entry, error]);
      return true;
    };
  }
  const firstHandler = extras ? notingExtras(extras, handler, copying) : handler;
  try {
    if (!start.deleting) await dispatch(context, pass.pages(start.after), firstHandler, copying);
    if (isAfresh && !extras && (await pass.isSourceEmpty())) context.run.warn(emptyFolderWarning(scope.source));
    if (!extras) return;
    await extras.approve(pass, copying.head.extras ?? 0);
    const deleting = new Watermark(start.deleting ? start : { deleting: true, extras: copying.head.extras });
    state.position = () => (putOff.length > 0 ? {} : deleting.position());
    await extras.delete(deleting);
  } catch (error) {
    if (!context.run.control.stopped) {
      for (const [{ name }, conflict] of putOff) context.run.fail({ key: name }, conflict);
    }
    throw error;
  }
  handler.putOff = undefined;
  const again = putOff.map(([entry]) => ({ ...entry, existing: [] }));
  await dispatch(context, [again], handler, new Watermark({}));
}

function notingExtras(extras: Extras, handler: Handler, watermark: Watermark): Handler {
  return {
    settle(entry) {
      if (entry.source) return handler.settle(entry);
      extras.note(entry, watermark);
      return true;
    },
    costOf: (entry) => handler.costOf(entry),
    handle: (entry, flight) => handler.handle(entry, flight),
  };
}
