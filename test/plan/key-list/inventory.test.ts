import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { md5Of } from '../../../src/common/etag.js';
import { readKeyList } from '../../../src/plan/key-list/index.js';
import { chunked, read } from './read.js';

const first = gzipSync(
  [
    '"src","a+b%2B","v2","true","false"',
    '"src","a+b%2B","v1","false","false"',
    '"src","gone","v3","true","true"',
    '',
  ].join('\n'),
);
const second = gzipSync('"src","z","","true","false"\n');
const dataFiles = { 'reports/1.csv.gz': first, 'reports/2.csv.gz': second };
const manifest = {
  sourceBucket: 'src',
  destinationBucket: 'arn:aws-cn:s3:::reports',
  fileFormat: 'CSV',
  fileSchema: 'Bucket, Key, VersionId, IsLatest, IsDeleteMarker',
  files: [
    { key: '1.csv.gz', MD5checksum: md5Of(first) },
    { key: '2.csv.gz', MD5checksum: md5Of(second) },
  ],
};

test.each([
  ['indented', JSON.stringify(manifest, null, 2)],
  ['on one long line', JSON.stringify({ ...manifest, padding: 'x'.repeat(100_000) })],
])('a manifest %s gives the current objects of all its files', async (_form, text) => {
  expect(await read('manifest.json', text, { dataFiles, chunkSize: 50 })).toEqual([
    { bucket: 'src', key: 'a b+', versionId: 'v2' },
    { bucket: 'src', key: 'z' },
  ]);
});

test('no key of a file with the wrong MD5 is given out', async () => {
  const bytes = chunked(JSON.stringify(manifest));
  const pages = readKeyList({ name: 'manifest.json', bytes, openDataFile: () => chunked(second) });
  await expect(pages[Symbol.asyncIterator]().next()).rejects.toThrow(/s3:\/\/reports\/1.csv.gz does not have the MD5/);
});

test('the error of a broken download is passed on', async () => {
  const error = new Error('connection lost');
  async function* openDataFile() {
    yield first.subarray(0, 20);
    throw error;
  }
  const bytes = chunked(JSON.stringify({ ...manifest, files: [{ key: '1.csv.gz' }] }));
  await expect(readKeyList({ name: 'm', bytes, openDataFile })[Symbol.asyncIterator]().next()).rejects.toBe(error);
});

test.each([
  [{ fileFormat: 'Parquet' }, /"Parquet", and only CSV/],
  [{ fileFormat: 'ORC' }, /"ORC", and only CSV/],
  [{ fileSchema: 'Bucket, Size' }, /fileSchema/],
  [{ destinationBucket: undefined }, /destinationBucket/],
  [{ files: [null] }, /files/],
])('%j is refused', async (change, pattern) => {
  await expect(read('manifest.json', JSON.stringify({ ...manifest, ...change }))).rejects.toThrow(pattern);
});
