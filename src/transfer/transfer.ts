import { CrossbucketError, usageError } from '../common/errors.js';
import { isFolderKey } from '../common/keys.js';
import { isWrittenWhole } from '../plan/proof/plan-object.js';
import type { ObjectInfo } from '../storage/storage.js';
import type { Source } from './bytes/source.js';
import { costOf } from './engine/lanes.js';
import type { Gauge } from './gauge.js';
import type { Copy, Link, Target } from './link.js';
import type { Outcome, RouteChoice } from './outcome.js';
import { restarting } from './restarts.js';
import { discard } from './resume/discard.js';
import type { UploadRecord } from './resume/upload-record.js';
import { VIA_STREAM } from './routes/in-parts.js';
import { type Share, sendShare } from './routes/part-share.js';
import { ServerRoute } from './routes/server-route.js';
import { streamParts } from './routes/stream-parts.js';
import { streamWhole } from './routes/stream-whole.js';

/** Copies objects from one storage to one other, each by the cheapest route that is open. */
export class Transfer {
  readonly link: Link;
  readonly #server: ServerRoute;

  constructor(link: Link, route: RouteChoice) {
    const { from } = link.origin;
    const copiers = route === 'stream' || !from ? [] : (link.to.storage.copiersFrom?.(from.storage) ?? []);
    if (route === 'server' && copiers.length === 0) {
      throw usageError('--route server needs both sides on one server', 'Leave it out, to stream the bytes.');
    }
    this.link = link;
    this.#server = new ServerRoute(link, copiers, route === 'server');
  }

  costOf(object: ObjectInfo): number {
    return this.#server.isLikely(object) ? 0 : costOf(object.size);
  }

  /** Also returns the version that was copied, which is a newer one if the source changed meanwhile. */
  copy(first: Source, target: Target, gauge: Gauge): Promise<{ result: Outcome; object: ObjectInfo }> {
    const { link, key, createOnly, getsLock } = target;
    const once = (source: Source): Promise<Outcome> => {
      const copy: Copy = { link, key, createOnly, getsLock, source, gauge };
      return this.#server.copy(copy)?.then((outcome) => outcome ?? this.#stream(copy)) ?? this.#stream(copy);
    };
    return link.ready()?.then(() => restarting(first, gauge, once)) ?? restarting(first, gauge, once);
  }

  /** Sends parts of an upload that another process has begun, by the route that it has chosen. */
  async sendShare(copy: Copy, share: Share): Promise<void> {
    const { via } = share.record;
    const copier = this.#server.copiers.find(({ name, parts }) => parts && name === via);
    if (!copier && via !== VIA_STREAM) {
      throw new CrossbucketError(
        'NotImplemented',
        'its upload is a server-side copy, which these credentials cannot make',
      );
    }
    copy.gauge.route = copier ? 'server' : 'stream';
    await this.link.ready();
    await sendShare(copy, share, copier);
  }

  /** Aborts an upload that an earlier run left, as whoever began it. */
  async discard(record: UploadRecord): Promise<void> {
    const copier = this.#server.copiers.find(({ name }) => name === record.via);
    const multipart = copier?.parts?.multipart ?? this.link.to.storage.multipart;
    if (multipart) await discard(this.link.siteFor(multipart), record);
  }

  #stream(copy: Copy): Promise<Outcome> {
    copy.gauge.route = 'stream';
    const isFolder = isFolderKey(copy.key) && this.link.traits.hasFolders;
    const isWhole = isFolder || isWrittenWhole(copy.source.evidence(), 'stream', this.link.terms, this.link.lessons);
    return isWhole ? streamWhole(copy) : streamParts(copy);
  }
}
