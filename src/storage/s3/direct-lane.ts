import { createHash } from 'node:crypto';
import { isIP } from 'node:net';
import aws4 from 'aws4';
import { KiB } from '../../common/units.js';
import type { Call } from '../storage.js';
import type { Network } from './network.js';
import { guarded } from './payload.js';
import { loadSdk } from './sdk.js';
import type { Credentials } from './settings.js';
import { isSpecialBucket, type Target } from './target.js';
import {
  encodeKey,
  encodeQuery,
  type Headers,
  headersToWire,
  type Lane,
  OPERATIONS,
  type Reply,
  type S3Request,
  type Signing,
} from './wire.js';

/** Well past a socket's high-water mark, so undici waits until such a chunk has been written out. */
const WRITTEN_THROUGH = 128 * KiB;
const USUAL_REGION = /^(us|eu|ap|sa|ca|me|af|il|mx)-(north|south|east|west|central)+-\d+$/;
const PLAIN_BUCKET = /^[a-z\d][a-z\d-]{1,61}[a-z\d]$/;

interface BucketUrl {
  origin: string;
  host: string;
  /** Without a trailing slash. */
  path: string;
}

/** `aws4` takes Unicode spaces for white space, which servers do not. */
class Signer extends aws4.RequestSigner {
  declare filteredHeaders: [string, string][];
  declare filterHeaders: () => void;

  override canonicalHeaders(): string {
    this.filterHeaders();
    const tidy = (value: string): string => value.replace(/[ \t]+/g, ' ').replace(/^ | $/g, '');
    return this.filteredHeaders.map(([name, value]) => `${name}:${tidy(value)}`).join('\n');
  }
}

/** Signs and sends requests without the SDK, at a seventh of its cost. */
export class DirectLane implements Lane {
  readonly #bucket: string;
  readonly #target: Target;
  readonly #network: Network;
  #region: string;
  #url: BucketUrl | undefined;
  #resolving: Promise<BucketUrl> | undefined;

  constructor(bucket: string, target: Target, network: Network) {
    this.#bucket = bucket;
    this.#target = target;
    this.#network = network;
    this.#region = target.region;
  }

  get region(): string {
    return this.#region;
  }

  moveTo(region: string): boolean {
    if (region !== this.#region) [this.#region, this.#url, this.#resolving] = [region, undefined, undefined];
    return true;
  }

  async send(request: S3Request, { credentials, now }: Signing, call: Call): Promise<Reply> {
    const region = this.#region;
    const url = this.#url ?? (await this.#resolve());
    const { operation, key, body } = request;
    const [method] = OPERATIONS[operation];
    const search = encodeQuery(request.query);
    const path = (key === undefined ? url.path || '/' : `${url.path}/${encodeKey(key)}`) + (search && `?${search}`);
    const headers: Headers = { ...request.headers, host: url.host };
    if (credentials) sign({ method, path, headers, region }, credentials, now, payloadHash(request));
    if (body) headers['content-length'] = String(body.length);
    headers['user-agent'] = 'crossbucket';
    Object.assign(headers, request.unsignedHeaders);
    const payload = !body || body instanceof Uint8Array ? body : guarded(body, WRITTEN_THROUGH);
    return this.#network.send(
      { origin: url.origin, method, path, headers: headersToWire(headers), body: payload },
      call,
    );
  }

  async #resolve(): Promise<BucketUrl> {
    const region = this.#region;
    this.#resolving ??= bucketUrl(this.#bucket, this.#target, region);
    const url = await this.#resolving;
    if (region === this.#region) this.#url = url;
    return url;
  }
}

function sign(
  request: { method: string; path: string; headers: Headers; region: string },
  credentials: Credentials,
  now: number,
  hash: string,
): void {
  const { headers } = request;
  const datetime = new Date(now).toISOString().replace(/[:-]|\.\d+/g, '');
  headers['x-amz-date'] = datetime;
  headers['x-amz-content-sha256'] = hash;
  const signer = new Signer({ ...request, service: 's3', doNotModifyHeaders: true }, credentials);
  signer.datetime = datetime;
  headers.authorization = signer.authHeader();
}

/** An object's bytes are covered by their own digests; our XML is small enough to sign. */
function payloadHash({ operation, body }: S3Request): string {
  const isDocument = body instanceof Uint8Array && operation !== 'PutObject' && operation !== 'UploadPart';
  return isDocument ? createHash('sha256').update(body).digest('hex') : 'UNSIGNED-PAYLOAD';
}

async function bucketUrl(bucket: string, target: Target, region: string): Promise<BucketUrl> {
  const url = target.endpoint ? customUrl(bucket, target.endpoint, target) : await awsUrl(bucket, target, region);
  return { origin: url.origin, host: url.host, path: url.pathname.replace(/\/$/, '') };
}

function customUrl(bucket: string, endpoint: URL, { addressing }: Target): URL {
  const url = new URL(endpoint);
  if (addressing === 'virtual' && !isIP(url.hostname)) url.hostname = `${bucket}.${url.hostname}`;
  else url.pathname = `${url.pathname.replace(/\/$/, '')}/${encodeKey(bucket)}`;
  return url;
}

async function awsUrl(Bucket: string, { addressing, fips, dualStack }: Target, Region: string): Promise<URL> {
  // The usual case goes without the SDK, which would take most of a small Lambda's memory.
  const isUsual =
    !fips && !dualStack && addressing !== 'path' && USUAL_REGION.test(Region) && PLAIN_BUCKET.test(Bucket);
  if (isUsual && !isSpecialBucket(Bucket)) return new URL(`https://${Bucket}.s3.${Region}.amazonaws.com`);
  const { S3Client } = await loadSdk(() => import('@aws-sdk/client-s3'));
  const rules = { Bucket, Region, UseFIPS: fips, UseDualStack: dualStack, ForcePathStyle: addressing === 'path' };
  return new S3Client({ region: Region }).config.endpointProvider(rules).url;
}
