import { malformedError } from '../../common/errors.js';
import type { Body, Call, Receipt } from '../storage.js';
import type { Bucket } from './bucket.js';
import { rethrowWriteError } from './checksums.js';
import { withFirstBytes } from './first-bytes.js';
import { digestHeaders, receiptOf } from './object-headers.js';
import { payloadOf, withTrailer } from './payload.js';
import { isDirectoryBucket } from './target.js';
import type { Headers, S3Request } from './wire.js';

/** Sends the bytes of an object or a part with their digests, and reads what the server says that it got. */
export class BodyWriter {
  readonly #bucket: Bucket;
  /** A directory bucket takes no Content-MD5, and its ETags are no digests. */
  readonly #isDirectory: boolean;
  #hasEchoed = false;

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
    this.#isDirectory = isDirectoryBucket(bucket.name);
  }

  /** Fills in the request. */
  async put(request: S3Request & { headers: Headers }, body: Body, call: Call): Promise<Receipt> {
    const { customerKey, target } = this.#bucket.account;
    const { checksum, trailer } = body;
    const algorithm = (trailer ?? checksum)?.algorithm;
    const framed = trailer && withTrailer(body, trailer);
    Object.assign(
      request.headers,
      digestHeaders(this.#isDirectory ? { checksum } : body),
      framed?.headers,
      customerKey,
    );
    // AWS documents that Object Lock wants this or an MD5. moto needs it to store a checksum, which it then echoes
    // unchecked. So a server that may be moto must not get it.
    const isUnchecked = this.#bucket.outlook.habits.takesChecksums === 'unchecked';
    if (algorithm && (target.aws || isUnchecked))
      request.headers['x-amz-sdk-checksum-algorithm'] = algorithm.toUpperCase();
    const held = framed ? undefined : body.bytes;
    request.body = held ?? (await withFirstBytes(framed?.body ?? (await payloadOf(body)), call));
    const replied = await this.#bucket
      .headersOf(request, call)
      .catch((error) => this.rethrow(error, algorithm !== undefined, framed !== undefined));
    const receipt = receiptOf(
      Object.assign(replied, customerKey),
      isUnchecked ? undefined : algorithm,
      this.#isDirectory,
    );
    if (!receipt.etag) throw malformedError(`${request.operation} was answered without an ETag`);
    this.#hasEchoed ||= receipt.checksum !== undefined;
    return receipt;
  }

  /** A server that takes checksums says so when it refuses one. Its other refusals must not end them for the run. */
  rethrow(error: unknown, hadChecksum: boolean, wasFramed = false): never {
    const takesChecksums = this.#hasEchoed || this.#bucket.outlook.habits.namesRefusedChecksums;
    rethrowWriteError(error, { hadChecksum, mayRefuseVaguely: !takesChecksums, wasFramed });
  }
}
