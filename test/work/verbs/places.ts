import { randomUUID } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { beforeAll } from 'vitest';
import { MemoryStorage } from '../../../src/index.js';
import {
  type Account,
  type Content,
  comparable,
  createBucket,
  hasServer,
  needServer,
  type PutOptions,
  readFolder,
  startFaultProxy,
  type TestBucket,
  tempFolder,
  useEnv,
  writeFiles,
} from '../../support/index.js';

type Objects = Record<string, Content>;

/** A folder on disk, in memory or in a bucket: each has `at`, `put`, `remove` and `contents`. */
export function onDisk(objects: Objects = {}) {
  const root = tempFolder(objects);
  return {
    at: (name = '') => (name ? `${root}/${name}` : root),
    put: async (more: Objects) => writeFiles(root, more),
    remove: async (name: string) => rmSync(join(root, name), { recursive: true }),
    contents: async () => (existsSync(root) ? readFolder(root) : {}),
  };
}

export async function inMemory(objects: Objects = {}) {
  const storage = new MemoryStorage();
  const place = {
    storage,
    at: (key = '') => ({ storage, key }),
    async put(more: Objects) {
      for (const [key, content] of Object.entries(more)) {
        const bytes = Buffer.from(content);
        await storage.write(
          key,
          { length: bytes.length, chunks: [bytes] },
          { attributes: { headers: {}, metadata: {} } },
        );
      }
    },
    remove: (key: string) => storage.delete([{ key }]),
    async contents() {
      const entries = [];
      for await (const page of storage.list(''))
        for (const object of page)
          entries.push([object.key, comparable(await buffer((await storage.read(object)).body))]);
      return Object.fromEntries(entries);
    },
  };
  await place.put(objects);
  return place;
}

/** One bucket per account serves a whole file, and each call of what this returns gives a new prefix in it. */
export function sharedBuckets(...owners: Account[]) {
  const buckets: Record<string, TestBucket> = {};
  beforeAll(async () => {
    for (const owner of hasServer ? owners : []) buckets[owner] = await createBucket(owner);
  });
  return async (owner: Account, objects: Objects = {}, options?: PutOptions) => {
    needServer();
    const place = prefixIn(buckets[owner], `${randomUUID().slice(0, 8)}/`);
    await place.put(objects, options);
    return place;
  };
}

function prefixIn(bucket: TestBucket, prefix: string) {
  return {
    bucket,
    prefix,
    at: (name = '', profile?: string) => bucket.url(prefix + name, profile),
    put: (objects: Objects, options?: PutOptions) =>
      bucket.putAll(Object.fromEntries(Object.entries(objects).map(([name, body]) => [prefix + name, body])), options),
    remove: (name: string) => bucket.delete(prefix + name),
    contents: () => bucket.contents(prefix),
    head: (name: string) => bucket.head(prefix + name),
    tags: (name: string) => bucket.tags(prefix + name),
    openUploads: async () => (await bucket.openUploads()).filter(({ key }) => key.startsWith(prefix)),
  };
}

/** From now on, every profile of this test goes through a fault proxy. */
export async function throughProxy() {
  const proxy = await startFaultProxy();
  useEnv({ via: proxy });
  return proxy;
}

export const replacing = (pattern: RegExp | string, replacement) => ({
  rewriteReply(reply) {
    reply.body = Buffer.from(reply.body.toString().replace(pattern, replacement));
  },
});

export const pagesOf = (size: number) => ({
  rewriteRequest(sent) {
    sent.url += `&max-keys=${size}`;
  },
});

/** Each item's action, or its error's code, by key. */
export const results = ({ items }) =>
  Object.fromEntries(Object.entries(items).map(([key, { action, error }]) => [key, error?.code ?? action]));
