/** Keys that tell the encodings apart. Each has a neighbour that a wrong decoding would land on. */
export const KEYS = ['a b', 'a+b', 'a%2Bb', '100%', 'dir/straße 日本+語.txt'];

/** As S3 writes a key in a notification. */
export const formEncoded = (key: string) => encodeURIComponent(key).replaceAll('%20', '+').replaceAll('%2F', '/');

export const notification = (bucket, keys: string[], eventName = 'ObjectCreated:Put') => ({
  Records: keys.map((key) => ({
    eventVersion: '2.1',
    eventSource: 'aws:s3',
    eventName,
    s3: { bucket: { name: bucket.name, arn: `arn:aws:s3:::${bucket.name}` }, object: { key: formEncoded(key) } },
  })),
});

export const eventBridge = (bucket, key: string, etag?: string) => ({
  version: '0',
  source: 'aws.s3',
  'detail-type': 'Object Created',
  detail: { bucket: { name: bucket.name }, object: { key, etag } },
});

export const envelope = (message) => ({ Type: 'Notification', Message: JSON.stringify(message) });

export const sns = (message) => ({ Records: [{ EventSource: 'aws:sns', Sns: envelope(message) }] });

/** The messages get the ids m0, m1 and so on. */
export const sqs = (bodies: unknown[], queue = 'queue') => ({
  Records: bodies.map((body, index) => ({
    messageId: `m${index}`,
    eventSource: 'aws:sqs',
    eventSourceARN: `arn:aws:sqs:us-east-1:000000000000:${queue}`,
    body: typeof body === 'string' ? body : JSON.stringify(body),
  })),
});

export const batchTask = (
  schema: string,
  bucket,
  key: string,
  { s3VersionId = null, userArguments = undefined } = {},
) => ({
  invocationSchemaVersion: schema,
  invocationId: 'invocation',
  job: { id: 'job', userArguments },
  tasks: [
    {
      taskId: 'task',
      s3Key: encodeURIComponent(key),
      s3VersionId,
      ...(schema === '1.0' ? { s3BucketArn: `arn:aws:s3:::${bucket.name}` } : { s3Bucket: bucket.name }),
    },
  ],
});

export const listedItem = (Key: string) => ({ Etag: '"0"', Key, LastModified: 0, Size: 1, StorageClass: 'STANDARD' });
