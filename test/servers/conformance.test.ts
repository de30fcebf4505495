import { describe } from 'vitest';
import { conformance, type Quirks } from '../storage/cases/index.js';
import { ATTRIBUTES } from '../storage/cases/objects.js';
import { openS3 } from '../storage/kit.js';
import { createBucket, type ServerName, serverNames } from '../support/index.js';

// Servers that are written in Go sign a no-break space as a plain one.
const metadata = { ...ATTRIBUTES.metadata, city: 'Zürich 日本' };
const MINIO: Quirks = {
  oddKeys: /^\/|\/\/|\.\/|n{256}/,
  attributes: { metadata, tags: { 'a b': 'c+d=e/f', empty: '' } },
  readsCopySources: true,
};
const QUIRKS: Record<ServerName, Quirks> = {
  minio: MINIO,
  'minio-tls': MINIO,
  seaweed: {
    oddKeys: /^\/|\/\/|\.\/|n{256}|\\/,
    attributes: { metadata },
    keepsSourceAttributes: true,
    listsEveryTryAtAPart: true,
    listsNoPartsOfALostUpload: true,
  },
  garage: {
    oddKeys: /^\/|n{900}/,
    // It takes no header that is not ASCII, or has two spaces in a row.
    attributes: {
      headers: { ...ATTRIBUTES.headers, 'content-disposition': 'attachment; filename="a 1.txt"' },
      metadata: { owner: 'one space' },
    },
    hasNoTags: true,
  },
  moto: { oddKeys: /\n/, ignoresMd5: true, ignoresCopyConditions: true, tellsNoUploadAge: true },
};

describe.each(serverNames)('%s', (profile) => {
  const open = async () => openS3((await createBucket(profile)).name, { profile });
  conformance({ isS3: true, open, quirks: QUIRKS[profile] });
});
