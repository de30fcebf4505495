import * as sdk from '@aws-sdk/client-s3';
import { buildApp } from 'fauxqs';

const PART_SIZE = 8 * 2 ** 20;

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
process.env.AWS_EC2_METADATA_DISABLED = 'true';

/** An S3 server inside this process, with one account and one bucket. */
export async function startDemoServer(account, Bucket) {
  // Not startFauxqs, which listens on every interface.
  const app = buildApp({ logger: false });
  const endpoint = await app.listen({ host: '127.0.0.1', port: 0 });
  const region = 'us-east-1';
  const credentials = { accessKeyId: account, secretAccessKey: `${account}-secret` };
  const client = new sdk.S3({
    endpoint,
    region,
    credentials,
    forcePathStyle: true,
    // The user's own AWS settings must not change how this client connects.
    defaultsMode: 'standard',
    useFipsEndpoint: false,
    useDualstackEndpoint: false,
    requestChecksumCalculation: 'WHEN_REQUIRED',
  });
  await client.createBucket({ Bucket });

  return {
    endpoint,
    profile: `[profile ${account}]
region = ${region}
endpoint_url = ${endpoint}
aws_access_key_id = ${credentials.accessKeyId}
aws_secret_access_key = ${credentials.secretAccessKey}
`,
    put: (Key, Body) =>
      Body.length > PART_SIZE ? putInParts(client, { Bucket, Key }, Body) : client.putObject({ Bucket, Key, Body }),
    async contents() {
      const objects = new Map();
      for (const { Key } of (await client.listObjectsV2({ Bucket })).Contents ?? []) {
        const { Body } = await client.getObject({ Bucket, Key });
        objects.set(Key, Buffer.concat(await Body.toArray()));
      }
      return objects;
    },
    stop() {
      client.destroy();
      return app.close();
    },
  };
}

async function putInParts(client, object, bytes) {
  const { UploadId } = await client.createMultipartUpload(object);
  const Parts = [];
  for (let offset = 0; offset < bytes.length; offset += PART_SIZE) {
    const PartNumber = Parts.length + 1;
    const Body = bytes.subarray(offset, offset + PART_SIZE);
    const { ETag } = await client.uploadPart({ ...object, UploadId, PartNumber, Body });
    Parts.push({ PartNumber, ETag });
  }
  await client.completeMultipartUpload({ ...object, UploadId, MultipartUpload: { Parts } });
}
