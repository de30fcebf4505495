import { codeOf, messageOf } from '../../common/errors.js';
import type { Call, Foresight, WriteOptions } from '../storage.js';
import type { Bucket } from './bucket.js';
import { isEncryptedWithKey } from './object-headers.js';
import { isDirectoryBucket } from './target.js';
import type { Headers } from './wire.js';
import { childrenOf, textOf } from './xml.js';

/** These say that the bucket encrypts with no key of KMS, or that the server has no such setting. */
const NO_DEFAULT = /NotFound|NotImplemented|MethodNotAllowed|MalformedReply|NoSuchKey/;
/** These put their own name in place of the server's. */
const PROXY = /nginx|openresty|tengine|apache|caddy|envoy|haproxy|traefik|varnish|kong|cloudflare|awselb|iis/i;
/** Ceph 16 gives no name, but its request IDs have a form of their own, which a proxy passes on. */
const CEPH_REQUEST_ID = /^tx[\da-f]{21}-[\da-f]{10}-/;

/** What a kind of server is known to do. Every write still checks what it is told. */
interface Habits {
  takesChecksums?: Foresight['takesChecksums'];
  /** When it refuses a checksum, it says so. */
  namesRefusedChecksums?: boolean;
  /** A copy heeds the condition on its source, and the attributes that it is given. */
  pinsCopies?: boolean;
  /** A copy that is given no attributes loses some header. */
  dropsHeadersInCopies?: boolean;
  /** It heeds the encryption of an object that is copied within one storage. */
  encryptsOwnCopies?: boolean;
  /** With `plain`, it hands a checksum on only where it need not write the object again. */
  copiesKeepChecksums?: 'all' | 'plain';
  /** A copy gets its source's lock, whatever it is told. */
  copiesLocks?: boolean;
  changesHeadersOnlyInParts?: boolean;
  /** It stores keys as paths, so `a` and `a/b` may be in each other's way. Unknown while absent. */
  keepsPaths?: boolean;
  /** Its listings also end early where keys were deleted, which no request could be sure to show. */
  listsByFolder?: boolean;
  /** Without a prefix, it lists the open uploads of all its buckets. */
  listsAllUploads?: boolean;
  /** A listing of versions leaves out the first one after a key that it does not have. */
  skipsVersionAtStart?: boolean;
  /** It has no ACLs, and answers with one that it has made up. */
  makesUpAcls?: boolean;
  overlooksAclInBody?: boolean;
}

const COPIES_AS_TOLD = { namesRefusedChecksums: true, pinsCopies: true, dropsHeadersInCopies: true };

/** `name` matches the `Server` header. Those without one are told by other signs. */
const SERVERS = {
  aws: { ...COPIES_AS_TOLD, takesChecksums: true, copiesKeepChecksums: 'all', keepsPaths: false },
  ceph: { keepsPaths: false },
  // Its older releases have no checksums.
  garage: { ...COPIES_AS_TOLD, keepsPaths: false },
  minio: {
    name: /^MinIO/,
    ...COPIES_AS_TOLD,
    takesChecksums: true,
    encryptsOwnCopies: true,
    copiesKeepChecksums: 'plain',
    keepsPaths: true,
    listsAllUploads: true,
    makesUpAcls: true,
  },
  moto: {
    name: /werkzeug|moto/i,
    takesChecksums: 'unchecked',
    keepsPaths: false,
    skipsVersionAtStart: true,
    overlooksAclInBody: true,
  },
  seaweedfs: {
    name: /^SeaweedFS/,
    copiesLocks: true,
    changesHeadersOnlyInParts: true,
    keepsPaths: true,
    listsByFolder: true,
  },
} satisfies Record<string, Habits & { name?: RegExp }>;

/** What can be told of a bucket and its server, from replies and from one question before the first write. */
export class Outlook {
  habits: Habits = {};
  /** What the server, or a proxy, called itself last. */
  name: string | undefined;
  /** Empty for the key that AWS manages. False if the bucket has none, and absent while that is not known. */
  defaultKmsKey: string | false | undefined;
  /** An identity that may not look at an object is not asked about its bucket. */
  isDenied = false;
  readonly #bucket: Bucket;
  #asking: Promise<void> | undefined;
  #encrypts = false;
  #kind: Habits | undefined;

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
    this.#recognize(undefined);
  }

  /** Takes in every reply, as a load balancer's own does not name the server. */
  hear({ server, 'x-amz-request-id': requestId = '' }: Partial<Headers>): void {
    if (server && server !== this.name) {
      this.name = server;
      this.#recognize(Object.values(SERVERS).find((kind) => 'name' in kind && kind.name.test(server)));
    }
    if (!this.#kind && CEPH_REQUEST_ID.test(requestId)) this.#recognize(SERVERS.ceph);
  }

  async foresee({ sse }: Pick<WriteOptions, 'sse'>, call: Call): Promise<Foresight> {
    const { name, account, provider } = this.#bucket;
    const isOpaque = isDirectoryBucket(name) || isEncryptedWithKey(account.customerKey);
    const isTold = isOpaque || sse !== undefined;
    if (!this.isDenied && !(isTold && (account.target.aws || this.name))) this.#asking ??= this.#ask(call);
    await this.#asking;
    const byDefault = this.defaultKmsKey === undefined ? undefined : this.defaultKmsKey !== false;
    const { copiesKeepChecksums } = this.habits;
    const encrypts = isTold || this.#encrypts;
    return {
      opaqueEtags: isOpaque || (sse ? sse !== 'AES256' : byDefault),
      takesChecksums: provider.takesCrc32 && this.habits.takesChecksums,
      copiesKeepChecksums: copiesKeepChecksums === 'plain' && encrypts ? 'none' : copiesKeepChecksums,
      keepsPaths: this.habits.keepsPaths ?? this.#mayKeepPaths(),
    };
  }

  /** A server that cannot be told is taken to, which costs a few lookups. Test objects decide once two keys do nest. */
  #mayKeepPaths(): boolean {
    return !this.#bucket.provider.host && (!this.name || PROXY.test(this.name));
  }

  #recognize(kind: Habits | undefined): void {
    this.#kind = kind ?? this.#kind;
    this.habits = { ...this.#kind, ...(this.#bucket.account.target.aws && SERVERS.aws) };
  }

  async #ask(call: Call): Promise<void> {
    // A server that does not know the question takes it for a listing.
    const { aws } = this.#bucket.account.target;
    const query = { encryption: '', 'max-keys': aws ? undefined : 1 };
    try {
      const result = await this.#bucket.documentOf(
        { operation: 'GetBucketEncryption', query },
        /^ServerSideEncryptionConfiguration$/,
        call,
      );
      const [rule] = childrenOf(childrenOf(result, 'Rule')[0], 'ApplyServerSideEncryptionByDefault');
      this.#encrypts = rule !== undefined;
      this.defaultKmsKey = /kms/.test(textOf(rule, 'SSEAlgorithm') ?? '') && (textOf(rule, 'KMSMasterKeyID') ?? '');
    } catch (error) {
      // Every bucket on AWS has a setting, which an access point does not tell.
      if (!aws && NO_DEFAULT.test(codeOf(error) ?? '')) this.defaultKmsKey = false;
      if (messageOf(error).includes('Unimplemented action')) this.#recognize(SERVERS.garage);
    }
  }
}
