import type { Portable } from '../portable.js';
import type { Bucket } from './bucket.js';
import { isSpecialBucket } from './target.js';

/** A bucket that goes through the SDK stays on the main thread, as each thread would have to load that. */
export function portableBucket(bucket: Bucket): Portable {
  const { name, account } = bucket;
  const { access, credentials } = account;
  return {
    recipe() {
      if (!access || isSpecialBucket(name)) return undefined;
      const target = { ...access.target, region: bucket.region };
      return {
        bucket: name,
        access: { ...access, target },
        isSigned: credentials !== undefined,
        server: bucket.outlook.name,
      };
    },
    async credentialsFor(stale) {
      if (stale) credentials?.invalidate(stale);
      return credentials?.get();
    },
  };
}
