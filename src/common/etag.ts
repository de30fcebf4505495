import { createHash } from 'node:crypto';

const MD5 = /^[0-9a-f]{32}$/;
const MULTIPART = /^[0-9a-f]{32}-([1-9]\d{0,5})$/;

export function looksLikeMd5(etag: string | undefined): etag is string {
  return etag !== undefined && MD5.test(etag);
}

/** How many parts a multipart ETag says that its object has. */
export function partCountOf(etag: string | undefined): number | undefined {
  const count = MULTIPART.exec(etag ?? '')?.[1];
  return count === undefined ? undefined : Number(count);
}

export function looksLikeDigest(etag: string | undefined): etag is string {
  return looksLikeMd5(etag) || partCountOf(etag) !== undefined;
}

export function md5Of(bytes: Uint8Array | string): string {
  return createHash('md5').update(bytes).digest('hex');
}

/** The ETag that S3 gives to an object made of these parts; none if a part's MD5 is unknown. */
export function multipartEtag(partMd5s: readonly (string | undefined)[]): string | undefined {
  if (!partMd5s.every(looksLikeMd5)) return undefined;
  return `${md5Of(Buffer.from(partMd5s.join(''), 'hex'))}-${partMd5s.length}`;
}
