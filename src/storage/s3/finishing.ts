import { CrossbucketError, ignoring } from '../../common/errors.js';
import type { CopyOptions } from '../fast-paths.js';
import { type Finisher, type Making, NOT_STORED } from '../finisher.js';
import type { Call, ObjectDetails, WriteOptions } from '../storage.js';
import { REDIRECT_HEADER } from '../storage.js';
import type { Bucket } from './bucket.js';
import { isAscii, isText } from './header-bytes.js';
import { META, SSE } from './object-headers.js';
import { statObject } from './objects.js';

const HTTP_DATE = /^\w{3}, \d\d \w{3} \d{4} \d\d:\d\d:\d\d GMT$/;
const ENCODED_WORD = /^=\?.*\?=$/;

/** A header that some server has been seen to accept and then drop. A server treats all of one kind alike. */
interface Doubt {
  kind: string;
  name: string;
  value: string;
}

/** Sees to it that a new object has its tags and headers, or fails. The first object with a doubtful header is looked up. */
export class Finishing implements Finisher {
  readonly #bucket: Bucket;
  readonly #isStored = new Map<string, boolean>();

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
  }

  /** Before a write, so that no object is stored without what the server is known to drop. */
  assertSupported(options: CopyOptions): void {
    this.#bucket.tagging.assertSupported(options.attributes?.tags);
    const lost = this.#isStored.size > 0 && doubtsIn(options).find(({ kind }) => this.#isStored.get(kind) === false);
    if (lost) throw notStoredError(lost, 'so it was not copied');
  }

  isNeeded(options: WriteOptions, making: Making): boolean {
    return this.#bucket.tagging.isNeeded(options, making) || this.#openDoubtsIn(options).length > 0;
  }

  async finish(key: string, options: WriteOptions, making: Making | undefined, call: Call): Promise<void> {
    await this.#bucket.tagging.finish(key, options, making, call);
    const doubts = this.#openDoubtsIn(options);
    if (doubts.length === 0) return;
    // An identity that may only write has to take the server's word.
    const there = await statObject(this.#bucket, key, call).catch(ignoring('AccessDenied'));
    const lost = doubts.filter((doubt) => there && !isShown(doubt, there));
    // An earlier run may have made the object with other options.
    if (making) for (const doubt of doubts) this.#isStored.set(doubt.kind, !lost.includes(doubt));
    if (lost[0]) throw notStoredError(lost[0], 'so the copy lacks it');
  }

  #openDoubtsIn(options: WriteOptions): Doubt[] {
    return this.#bucket.account.target.aws ? [] : doubtsIn(options).filter(({ kind }) => !this.#isStored.get(kind));
  }
}

function doubtsIn({ attributes, sse }: CopyOptions): Doubt[] {
  const { headers, metadata } = attributes ?? {};
  const doubts: Doubt[] = sse?.startsWith('aws:kms') ? [{ kind: SSE, name: SSE, value: sse }] : [];
  for (const name in headers) {
    const value = headers[name] as string;
    if (!isAscii(value)) doubts.push({ kind: `${name} ${isText(value)}`, name, value });
    else if (name === 'expires') doubts.push({ kind: HTTP_DATE.test(value) ? 'date' : 'no date', name, value });
    else if (name === REDIRECT_HEADER) doubts.push({ kind: name, name, value });
  }
  for (const field in metadata) {
    const value = metadata[field] as string;
    if (field.includes('_') || value === '' || !isAscii(value)) {
      const kind = [field.includes('_'), value === '', isAscii(value), isText(value)].join();
      doubts.push({ kind, name: META + field, value });
    }
  }
  return doubts;
}

function isShown({ name, value }: Doubt, { attributes: { headers, metadata }, opaqueEtag }: ObjectDetails): boolean {
  if (name === SSE) return opaqueEtag === true;
  if (!name.startsWith(META)) return headers[name] === value;
  const field = name.slice(META.length);
  // Ceph spells a name with hyphens. Like AWS, a server may encode what is not ASCII.
  const shown = metadata[field] ?? metadata[field.replaceAll('_', '-')];
  return shown === value || (!isAscii(value) && ENCODED_WORD.test(shown ?? ''));
}

function notStoredError({ name, value }: Doubt, outcome: string): CrossbucketError {
  const [what, cure] =
    name === SSE
      ? [`ignores the encryption ${value}`, 'Leave out --sse, or choose a server that has KMS.']
      : [
          `does not store the header ${name} as it is`,
          "Change that header, or add --metadata-directive REPLACE to copy without the source's headers and metadata.",
        ];
  return new CrossbucketError(NOT_STORED, `this server ${what}, ${outcome}`, { cure });
}
