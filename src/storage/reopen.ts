import { DiskStorage } from './disk/disk-storage.js';
import type { Recipe } from './portable.js';
import { accountAt } from './s3/account.js';
import { Bucket } from './s3/bucket.js';
import type { CredentialSource } from './s3/credentials/cache.js';
import { S3Storage } from './s3/s3-storage.js';
import type { Storage } from './storage.js';

/** Opens another thread's storage in this one, with connections of its own. */
export function reopen(recipe: Recipe, credentials: CredentialSource): Storage {
  if ('disk' in recipe) return new DiskStorage(...recipe.disk);
  const bucket = new Bucket(recipe.bucket, accountAt(recipe.access, recipe.isSigned ? credentials : undefined));
  bucket.outlook.hear({ server: recipe.server });
  return new S3Storage(bucket);
}
