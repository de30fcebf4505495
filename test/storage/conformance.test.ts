import { beforeAll, beforeEach, describe } from 'vitest';
import { DiskStorage } from '../../src/storage/disk/disk-storage.js';
import { MemoryStorage } from '../../src/storage/memory.js';
import { cleanUpLater, createBucket, hasServer, sdkClient, tempFolder } from '../support/index.js';
import { copyingCases } from './cases/copying.js';
import { deletingCases } from './cases/deleting.js';
import { listingCases } from './cases/listing.js';
import { multipartCases } from './cases/multipart.js';
import { objectCases } from './cases/objects.js';
import { openS3 } from './kit.js';

function ownClient() {
  const client = sdkClient('alice', { requestChecksumCalculation: 'WHEN_SUPPORTED' });
  cleanUpLater(() => client.destroy());
  return client;
}

const onS3 = (settings) => async () => openS3((await createBucket('alice')).name, settings());

const SUBJECTS = [
  { name: 'memory', open: async () => new MemoryStorage() },
  { name: 'disk', isDisk: true, open: async () => new DiskStorage(tempFolder()) },
  { name: 'S3, direct lane', isS3: true, open: onS3(() => ({ profile: 'alice' })) },
  { name: "S3, through a caller's client", isS3: true, open: onS3(() => ({ client: ownClient() })) },
];

for (const { name, open, ...kind } of SUBJECTS) {
  describe.skipIf(kind.isS3 && !hasServer)(name, () => {
    // The cases share one storage, as buckets are slow to make. Each keeps to a folder of its own.
    const subject = { ...kind, storage: undefined, folder: '', at: (key: string) => subject.folder + key };
    let count = 0;
    beforeAll(async () => {
      subject.storage = await open();
    });
    beforeEach(() => {
      subject.folder = `case-${++count}/`;
    });

    describe('objects', () => objectCases(subject));
    describe('listing', () => listingCases(subject));
    describe('multipart', () => multipartCases(subject));
    describe('deleting', () => deletingCases(subject));
    if (kind.isS3 || kind.isDisk) describe('copying', () => copyingCases(subject));
  });
}
