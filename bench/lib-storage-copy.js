// The baseline: a bucket copied the way it is commonly written by hand, with the SDK's defaults.
//
//   node lib-storage-copy.js ENDPOINT SOURCE_PROFILE SOURCE_BUCKET DEST_PROFILE DEST_BUCKET
import { GetObjectCommand, paginateListObjectsV2, S3Client } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import pLimit from 'p-limit';

const SDK_DEFAULT_SOCKETS = 50;

const [endpoint, sourceProfile, sourceBucket, destProfile, destBucket] = process.argv.slice(2);
const source = new S3Client({ endpoint, profile: sourceProfile, forcePathStyle: true });
const dest = new S3Client({ endpoint, profile: destProfile, forcePathStyle: true });
const limit = pLimit(SDK_DEFAULT_SOCKETS);

async function copy({ Key }) {
  const { Body, ContentLength, ContentType } = await source.send(new GetObjectCommand({ Bucket: sourceBucket, Key }));
  // An upload has at most 10,000 parts.
  const partSize = Math.max(5 * 2 ** 20, Math.ceil(ContentLength / 10_000));
  await new Upload({ client: dest, partSize, params: { Bucket: destBucket, Key, Body, ContentType } }).done();
}

for await (const { Contents = [] } of paginateListObjectsV2({ client: source }, { Bucket: sourceBucket })) {
  await limit.map(Contents, copy);
}
