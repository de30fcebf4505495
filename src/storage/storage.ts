import type { CrossbucketError } from '../common/errors.js';
import type { Amender } from './amender.js';
import type { Copier, Renamer } from './fast-paths.js';
import type { Finisher } from './finisher.js';
import type { History } from './history.js';
import type { Multipart } from './multipart.js';
import type { PropertyStore } from './properties.js';

/** The metadata field in which a copy says what it was made from. */
export const STAMP_FIELD = 'crossbucket-source';
/** Among an object's headers, where a website sends those who ask for it. */
export const REDIRECT_HEADER = 'x-amz-website-redirect-location';

/**
 * A place that holds objects by key. Keys are opaque text; an empty object whose key ends in `/` is a folder.
 *
 * A storage makes one attempt per call and ends it soon after `call.signal` aborts. It throws a
 * `CrossbucketError` whose `action` says what to do next; any other error fails that one object.
 */
export interface Storage {
  readonly traits?: Traits;

  /** Pages, which may be empty, of the objects whose keys start with `prefix`, in the order of their UTF-8 bytes. */
  list(prefix: string, options: ListOptions, call: Call): AsyncIterable<ObjectInfo[]>;

  /** Nothing when there is no such object. */
  stat(key: string, call: Call, versionId?: string): Promise<ObjectDetails | undefined>;

  /**
   * The bytes of exactly this version: all of them, or a range that is not empty.
   * The call or its body throws `ObjectChanged` or `NoSuchKey` once that version is gone.
   */
  read(object: ObjectInfo, range: Range | undefined, call: Call): Promise<Reading>;

  /** Stores all or nothing: when the body throws, even after its last byte, what was there stays. */
  write(key: string, body: Body, options: WriteOptions, call: Call): Promise<Receipt>;

  /** Up to 1,000 at once. One result per target, in order: an error, or nothing when the object is gone. */
  delete(targets: readonly DeleteTarget[], call: Call): Promise<(CrossbucketError | undefined)[]>;

  /** Without it, every object is written by one call. */
  readonly multipart?: Multipart;

  /** What writes with these options will meet, as far as that can be told beforehand. It does not throw. */
  foresee?(options: Pick<WriteOptions, 'sse'>, call: Call): Promise<Foresight>;

  /** Where some of an object's attributes take requests of their own. */
  readonly finisher?: Finisher;

  readonly amender?: Amender;

  /** Storage class, ACL, Object Lock and annotations, where objects have any of them. */
  readonly properties?: PropertyStore;

  /** Every version of every key, where the storage keeps them. */
  readonly history?: History;

  /** Asks for an archived object to be readable for so many days. Succeeds too if that is under way or done. */
  restore?(object: Pick<ObjectInfo, 'key' | 'versionId'>, days: number, call: Call): Promise<void>;

  tags?(object: ObjectInfo, call: Call): Promise<Record<string, string>>;

  /** The size of one part of an object that was uploaded in parts; nothing if the storage will not say. */
  partSize?(object: ObjectInfo, partNumber: number, call: Call): Promise<number | undefined>;

  /** Ways to copy from `source` without the bytes passing through this process, best first. */
  copiersFrom?(source: Storage): readonly Copier[];

  renamerFrom?(source: Storage): Renamer | undefined;

  /** Told, before a folder is copied here from `source`. A disk then makes its folders as private as the source's. */
  mirrorFolders?(source: Storage): void;

  /** Makes sure that an object would survive a power cut. */
  flush?(key: string, call: Call): Promise<void>;

  /** One spelling for a key's place in the world, the same for all storages that are known to reach it. */
  address?(key: string): string;

  /** Whether a storage with another address might hold the very same objects. */
  mayAlias?(other: Storage): boolean;
}

export interface Traits {
  /** On this machine: reading twice is cheap, and a slow call is no sign of a lost connection. */
  local?: boolean;
  /** Folders are real, the root among them, so one name cannot be both an object and a folder. */
  hasFolders?: boolean;
  /** A write is refused when the body does not match the digests sent with it. */
  checksDigests?: boolean;
  /** A write is done with each chunk when it asks for the next, so their memory can be used again. */
  borrowsChunks?: boolean;
  /** Listings come in any order and cannot start in the middle. */
  unordered?: boolean;
  /** Listings are known to be in the order of their keys' bytes, and need not be doubted. */
  sorted?: boolean;
  /** Known to keep every key apart from every other, so that odd ones need not be tried first. */
  exactKeys?: boolean;
  /** Tells the keys apart with which objects are encrypted, where the caller brings one. It gives no key away. */
  keyId?: string;
  /** An object that has tags comes with their count, for all who may read them. */
  countsTags?: boolean;
}

/** Each is absent while it is not known. */
export interface Foresight {
  /** The ETags of new objects are no digests. */
  opaqueEtags?: boolean;
  /** It checks and stores the checksum that comes with a write. `unchecked`: it only stores it, and not for parts. */
  takesChecksums?: boolean | 'unchecked';
  /** Which copies by one call have their source's checksum. A `plain` one is not encrypted, nor given attributes. */
  copiesKeepChecksums?: 'all' | 'plain' | 'none';
  /** It may keep keys as paths, so that `a` and `a/b` may be in each other's way. */
  keepsPaths?: boolean;
}

export interface Call {
  readonly signal: AbortSignal;
  /** Tells the stall timer that the other end is still there. */
  alive?(): void;
  /** Told of each request, once its reply has begun or it has failed. Absent while nobody listens. */
  readonly trace?: (request: RequestTrace) => void;
}

/** One request to a server. It holds no secret. */
export interface RequestTrace {
  operation: string;
  method: string;
  host?: string;
  bucket: string;
  key?: string;
  /** Absent when no reply came. */
  status?: number;
  /** Why no reply came. */
  error?: string;
  /** Until the reply began. */
  milliseconds: number;
  requestId?: string;
}

export interface ListOptions {
  startAfter?: string;
  /** Stop at the next `/`: what lies deeper is listed as one entry of kind `folder`. */
  shallow?: boolean;
  /** A listing in no order notes here where its next page starts, and goes on from there when given it again. */
  bookmark?: { next?: unknown };
  /** A hint of how many entries to ask for at once. */
  pageSize?: number;
  /** A hint that nothing under this folder is wanted. */
  skipsFolder?(key: string): boolean;
}

export interface ObjectInfo {
  key: string;
  size: number;
  /** Milliseconds since 1970. */
  modified: number;
  /** When it was last written, if `modified` is a time that users can set. */
  touched?: number;
  /** Changes whenever the bytes do. */
  version: string;
  /** Set only when one version out of the object's history is meant, rather than the current one. */
  versionId?: string;
  /** That version is known not to be the current one. */
  isSuperseded?: boolean;
  /** Without quotes. */
  etag?: string;
  storageClass?: string;
  /** Set on entries that are not objects. A `folder` is one that exists through what it holds. */
  kind?: 'folder' | 'link' | 'special';
  /** An event named it, so it is never skipped by its time. */
  isNamed?: boolean;
  /** Reached through a symbolic link. */
  linked?: boolean;
  /** This entry, or all that lies under it, could not be listed. */
  error?: CrossbucketError;
}

export interface ObjectDetails extends ObjectInfo {
  attributes: Attributes;
  /** The ETag is known to be no digest of the bytes, whatever it looks like. */
  opaqueEtag?: boolean;
  /** Absent when the storage did not say, which does not mean that there are none. */
  tagCount?: number;
  checksum?: Checksum;
  /** What the storage holds about the object but will not hand out. */
  withheld?: string;
}

/** What travels with the bytes. */
export interface Attributes {
  /** `content-type`, `cache-control` and their like, by lower-case name. */
  headers: Record<string, string>;
  metadata: Record<string, string>;
  tags?: Record<string, string>;
  /** The modification time of the file that this is, or once was. */
  mtime?: number;
  /** A file's permission bits. */
  mode?: number;
}

/** A digest that a storage keeps of an object, or of a part. */
export interface Checksum {
  /** In lower case: `crc32`, `crc32c`, `crc64nvme`, `sha1`, `sha256` or another. */
  algorithm: string;
  /** Base64. */
  value: string;
  /** Set if it is composite: the digest of the digests of so many parts. */
  parts?: number;
  /** The storage does not say whether it is composite. */
  isAmbiguous?: boolean;
}

/** From `start` up to, not including, `end`. */
export interface Range {
  start: number;
  end: number;
}

export interface Reading {
  details: ObjectDetails;
  /** A chunk need only stay intact until the next is asked for. */
  body: AsyncIterable<Uint8Array>;
}

export interface Body {
  length: number;
  chunks: AsyncIterable<Uint8Array>;
  /** The same bytes in one piece, when they are at hand. */
  bytes?: Uint8Array;
  /** Hex. */
  md5?: string;
  checksum?: Checksum;
  /** A checksum that is known once the chunks have ended. Only for a part of an upload that has accepted checksums. */
  trailer?: { algorithm: string; valueLength: number; value(): string };
}

export interface WriteOptions {
  attributes: Attributes;
  /** The time to show, for a storage that can set one, when the attributes have no `mtime`. */
  modified?: number;
  /** Throw `ObjectExists` rather than replace an object. */
  createOnly?: boolean;
  /** An upload in parts throws `ObjectChanged` rather than replace another version than this. */
  replaces?: string;
  storageClass?: string;
  acl?: string;
  /** Grantees by permission: `read`, `readacl`, `writeacl` or `full`. */
  grants?: Readonly<Record<string, readonly string[] | undefined>>;
  sse?: string;
  sseKmsKeyId?: string;
}

/** What the storage says that it received. */
export interface Receipt {
  etag?: string;
  /** What a listing will show as the object's, if that is known. */
  version?: string;
  /** Hex; only when the storage worked it out from the bytes. */
  md5?: string;
  /** The body's checksum, when the storage checked it. */
  checksum?: Checksum;
}

export interface DeleteTarget {
  key: string;
  /** Delete this version only: any other stays, and the result is `ObjectChanged`. */
  version?: string;
  /** Also remove the real folders that this leaves empty, as far as they lie below this prefix. */
  pruneBelow?: string;
}
