import { missingError } from '../../common/errors.js';
import { md5Of } from '../../common/etag.js';
import type {
  Body,
  DeleteTarget,
  ObjectDetails,
  ObjectInfo,
  Reading,
  Receipt,
  Storage,
} from '../../storage/storage.js';

type Files = Record<string, string>;

/** Serves as a shard's `state`: a few small texts, all saved with its BullMQ job before a write returns. */
export class JournalStorage implements Storage {
  readonly traits = { local: true, unordered: true };
  readonly #files: Files;
  readonly #save: (files: Files) => Promise<void>;

  constructor(files: Files, save: (files: Files) => Promise<void>) {
    this.#files = { ...files };
    this.#save = save;
  }

  get isEmpty(): boolean {
    return Object.keys(this.#files).length === 0;
  }

  async *list(prefix: string): AsyncGenerator<ObjectInfo[]> {
    yield Object.entries(this.#files).flatMap(([key, text]) => (key.startsWith(prefix) ? detailsOf(key, text) : []));
  }

  async stat(key: string): Promise<ObjectDetails | undefined> {
    const text = this.#files[key];
    return text === undefined ? undefined : detailsOf(key, text);
  }

  async read({ key }: ObjectInfo): Promise<Reading> {
    const text = this.#files[key];
    if (text === undefined) throw missingError();
    async function* body(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
      yield bytes;
    }
    return { details: detailsOf(key, text), body: body(Buffer.from(text)) };
  }

  async write(key: string, body: Body): Promise<Receipt> {
    const chunks: Buffer[] = [];
    for await (const chunk of body.chunks) chunks.push(Buffer.from(chunk));
    this.#files[key] = Buffer.concat(chunks).toString();
    await this.#save(this.#files);
    return {};
  }

  async delete(targets: readonly DeleteTarget[]): Promise<undefined[]> {
    for (const { key } of targets) delete this.#files[key];
    await this.#save(this.#files);
    return targets.map(() => undefined);
  }
}

function detailsOf(key: string, text: string): ObjectDetails {
  const attributes = { headers: {}, metadata: {} };
  return { key, size: Buffer.byteLength(text), modified: 0, version: md5Of(text), attributes };
}
