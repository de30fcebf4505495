import { beforeAll, beforeEach, describe } from 'vitest';
import { copyingCases } from './copying.js';
import { deletingCases } from './deleting.js';
import { listingCases } from './listing.js';
import { multipartCases } from './multipart.js';
import { ATTRIBUTES, objectCases } from './objects.js';

/** Where a server departs from S3. */
export interface Quirks {
  /** Keys that it refuses or respells, which the cases leave out. */
  oddKeys?: RegExp;
  /** In place of headers, metadata or tags that it refuses. */
  attributes?: object;
  hasNoTags?: boolean;
  ignoresMd5?: boolean;
  ignoresCopyConditions?: boolean;
  keepsSourceAttributes?: boolean;
  listsEveryTryAtAPart?: boolean;
  listsNoPartsOfALostUpload?: boolean;
  tellsNoUploadAge?: boolean;
  /** It is known to copy parts from the very key that it is given. */
  readsCopySources?: boolean;
}

/** All that a storage must do. */
export function conformance({ open, quirks = {} as Quirks, ...kind }) {
  // The cases share one storage, as buckets are slow to make. Each keeps to a folder of its own.
  const subject = { ...kind, quirks, storage: undefined, folder: '', at: (key: string) => subject.folder + key };
  subject.keeps = (key: string) => !quirks.oddKeys?.test(key);
  subject.attributes = { ...ATTRIBUTES, ...quirks.attributes, ...(quirks.hasNoTags && { tags: {} }) };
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
}
