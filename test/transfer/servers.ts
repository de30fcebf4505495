import { crc32 } from 'node:zlib';
import type { TestBucket } from '../support/index.js';
import type { FaultProxy } from './kit.js';

const WRITES = ['PutObject', 'UploadPart'];
const reversed = (hex: string) => [...hex].reverse().join('');
const disguised = (text: string) => text.replace(/(?<="|&quot;|<ETag>)[0-9a-f]{32}(?![0-9a-f])/g, reversed);

/** Makes a bucket's ETags look like MD5s and be none. Under `kms` the headers say why, as on AWS. */
export function disguiseEtags(proxy: FaultProxy, { name }: TestBucket, { kms = false } = {}) {
  return proxy.on({ bucket: name }, ({ operation, headers }) => ({
    rewriteRequest:
      headers['if-match'] || operation === 'CompleteMultipartUpload' || operation === 'DeleteObjects'
        ? (sent) => {
            sent.headers['if-match'] &&= disguised(String(sent.headers['if-match']));
            if (operation === 'CompleteMultipartUpload') sent.body = Buffer.from(disguised(String(sent.body)));
          }
        : undefined,
    rewriteReply(reply) {
      reply.headers.etag &&= disguised(String(reply.headers.etag));
      if (kms) reply.headers['x-amz-server-side-encryption'] = 'aws:kms';
      if (operation.startsWith('List')) reply.body = Buffer.from(disguised(String(reply.body)));
    },
  }));
}

export const ignoreContentMd5 = (proxy: FaultProxy) =>
  proxy.on({ operation: WRITES }, { rewriteRequest: (sent) => delete sent.headers['content-md5'] });

export function crc32Of(bytes: Buffer) {
  const digest = Buffer.alloc(4);
  digest.writeUInt32BE(crc32(bytes));
  return digest.toString('base64');
}

/** Checks and echoes a part's CRC32, as AWS does and Ceph 16 does not. `damage` alters a part on its way. */
export function checkCrc32(proxy: FaultProxy, damage: (request) => void = () => {}) {
  const name = 'x-amz-checksum-crc32';
  return proxy.on({ operation: 'UploadPart', when: ({ headers }) => headers[name] }, (request) => {
    const replyHeaders = { [name]: request.headers[name] };
    const refusal = { status: 400, body: '<Error><Code>BadDigest</Code></Error>' };
    function answer() {
      damage(request);
      return crc32Of(request.body) === request.headers[name] ? undefined : refusal;
    }
    return { answer, replyHeaders };
  });
}

/** Flips a bit in the first body of each key or, `always`, in every body. */
export function flipBits(proxy: FaultProxy, leg: 'source' | 'dest', always = false) {
  const met = new Set<string>();
  const when = ({ key }) => always || (!met.has(key) && met.add(key));
  return leg === 'source'
    ? proxy.on({ operation: 'GetObject', account: 'alice', when }, { reply: { flipBitAt: 1500 } })
    : proxy.on({ operation: WRITES, when }, { request: { flipBitAt: 1500 } });
}
