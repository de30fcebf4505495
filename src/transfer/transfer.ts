import { usageError } from '../common/errors.js';
import { partCountOf } from '../common/etag.js';
import { isFolderKey } from '../common/keys.js';
import type { Multipart } from '../storage/multipart.js';
import type { ObjectInfo } from '../storage/storage.js';
import type { Source } from './bytes/source.js';
import type { Place } from './engine/attempt.js';
import { costOf } from './engine/lanes.js';
import type { Gauge } from './gauge.js';
import type { Copy, Link, Target } from './link.js';
import type { Outcome, RouteChoice } from './outcome.js';
import { restarting } from './restarts.js';
import { discard } from './resume/discard.js';
import type { UploadRecord } from './resume/upload-record.js';
import { ServerRoute } from './routes/server-route.js';
import { maxWholeStreamed } from './routes/sizes.js';
import { streamParts } from './routes/stream-parts.js';
import { streamWhole } from './routes/stream-whole.js';

/** Copies objects from one storage to one other, each by the cheapest route that is open. */
export class Transfer {
  readonly link: Link;
  readonly #server: ServerRoute;

  constructor(link: Link, from: Place | undefined, route: RouteChoice) {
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
    const { link, key, createOnly } = target;
    return restarting(first, gauge, (source) => {
      const copy: Copy = { link, key, createOnly, source, gauge };
      if (!this.#server.isWorthTrying(source.object)) return this.#stream(copy);
      const outcome: Outcome = { route: 'server', proof: 'server', size: source.object.size };
      return this.#server.copy(copy).then((isCopied) => (isCopied ? outcome : this.#stream(copy)));
    });
  }

  /** Aborts an upload that an earlier run left, as whoever began it. */
  async discard(record: UploadRecord): Promise<void> {
    const copier = this.#server.copiers.find(({ name }) => name === record.via);
    const multipart = copier?.parts?.multipart ?? this.link.to.storage.multipart;
    if (multipart) await discard(this.link.siteFor(multipart), record);
  }

  #stream(copy: Copy): Promise<Outcome> {
    const multipart = this.#multipartFor(copy);
    copy.gauge.route = 'stream';
    const proving = multipart ? streamParts(copy, multipart) : streamWhole(copy);
    return proving.then((proof) => ({ route: 'stream', proof, size: copy.source.object.size }));
  }

  #multipartFor({ source, key }: Copy): Multipart | undefined {
    const { size, etag } = source.object;
    const { partSize, hurried, largestPart = Infinity } = this.link.engine.tuning;
    const { multipart } = this.link.to.storage;
    if (size === 0 || (isFolderKey(key) && this.link.traits.hasFolders)) return undefined;
    const largestWhole = partSize ?? Math.min(largestPart, maxWholeStreamed(etag, hurried));
    return size > largestWhole || partCountOf(etag) !== undefined ? multipart : undefined;
  }
}
