import type { Opened } from './open.js';
import type { Call, Storage } from './storage.js';

/** Who a side is and where. It holds no secret. */
export interface Description {
  /** Where the credentials come from, in words. */
  credentials: string;
  /** Masked. */
  accessKeyId?: string;
  /** What a policy would call this identity. */
  principal?: string;
  region: string;
  endpoint: string;
}

/** The ARNs of a bucket and its objects. */
export interface Resources {
  bucket: string;
  /** To be followed by a key. */
  objects: string;
}

/** What requests have left of a probe in a bucket that keeps versions. */
export interface History {
  readonly isKept: boolean;
  readonly versionIds: readonly string[];
  /** Deletes all its versions and delete markers, or throws. */
  erase(key: string, call: Call): Promise<void>;
}

/** A location that tells more about itself than a copy needs to know. */
export interface Examined {
  storage: Storage;
  /** Absent where rights are not given by IAM policies. */
  resources?: Resources;
  history?: History;
  /** Best asked last, as replies correct the region. */
  describe?(call: Call): Promise<Description>;
  close?(): Promise<void>;
}

/** Opens locations anew, so as to keep track of the objects whose keys end in `probeName`, whichever side makes them. */
export async function examiner(probeName: string): Promise<(opened: Opened) => Promise<Examined>> {
  const [{ examineBucket }, { Trail }] = await Promise.all([
    import('./s3/doctor/examine-bucket.js'),
    import('./s3/doctor/trail.js'),
  ]);
  const trail = new Trail(probeName);
  return async ({ storage, bucket, settings }) =>
    bucket && settings ? examineBucket(bucket, settings, trail) : { storage };
}
