import { GiB, MiB } from '../../common/units.js';

/** How a server departs from S3, where that cannot be learnt safely from its replies. */
export interface Provider {
  name: string;
  /** Matches the endpoint's host. A group named `region` gives the region. */
  host?: RegExp;
  region?: string;
  /** `checked`: it may drop them without a word, so they are read back. */
  tags: 'kept' | 'checked' | 'none';
  /** `unsure`: it may ignore them on a write, so we also look first. `none`: they are not sent. */
  conditions: 'honoured' | 'unsure' | 'none';
  copiesParts: boolean;
  /** Whether to try CRC32 on parts. MD5 serves otherwise. */
  takesCrc32: boolean;
  /** Whether to ask for URL-encoded keys in listings. */
  encodesListings: boolean;
  /** It unpacks an object that is stored with `Content-Encoding: gzip`, unless the request accepts gzip. */
  unpacksGzip: boolean;
  /** It reads metadata as Latin-1, and decodes RFC 2047 words in it. */
  decodesMetadata: boolean;
  /** All parts but the last must have one size. */
  equalParts: boolean;
  maxPartSize: number;
}

/** For MinIO, Ceph and whatever else a host name does not give away. */
const CAUTIOUS: Provider = {
  name: 'this server',
  tags: 'checked',
  conditions: 'unsure',
  copiesParts: true,
  takesCrc32: true,
  encodesListings: true,
  unpacksGzip: false,
  decodesMetadata: false,
  equalParts: false,
  maxPartSize: 5 * GiB,
};

export const AWS: Provider = { ...CAUTIOUS, name: 'AWS', tags: 'kept', conditions: 'honoured', decodesMetadata: true };

const KNOWN: readonly Provider[] = [
  {
    ...CAUTIOUS,
    name: 'Cloudflare R2',
    host: /\.r2\.cloudflarestorage\.com$/,
    region: 'auto',
    tags: 'none',
    conditions: 'honoured',
    takesCrc32: false,
    unpacksGzip: true,
    equalParts: true,
    maxPartSize: 5 * GiB - 5 * MiB,
  },
  {
    ...CAUTIOUS,
    name: 'Google Cloud Storage',
    host: /(^|\.)storage[\w.-]*\.googleapis\.com$/,
    region: 'auto',
    tags: 'none',
    conditions: 'none',
    copiesParts: false,
    takesCrc32: false,
    unpacksGzip: true,
  },
  {
    ...CAUTIOUS,
    name: 'Backblaze B2',
    host: /(^|\.)s3\.(?<region>[\w-]+)\.backblazeb2\.com$/,
    tags: 'none',
    conditions: 'none',
    takesCrc32: false,
  },
  { ...CAUTIOUS, name: 'Wasabi', host: /(^|\.)s3\.((?<region>[\w-]+)\.)?wasabisys\.com$/ },
  {
    ...CAUTIOUS,
    name: 'DigitalOcean Spaces',
    host: /(^|\.)(?<region>[\w-]+)\.digitaloceanspaces\.com$/,
    takesCrc32: false,
    encodesListings: false,
  },
];

/** The provider behind a host that is not AWS's, with the region that the host stands for. */
export function providerAt(hostname: string): Provider {
  for (const provider of KNOWN) {
    const match = provider.host?.exec(hostname);
    if (match) return { ...provider, region: match.groups?.region ?? provider.region };
  }
  return CAUTIOUS;
}
