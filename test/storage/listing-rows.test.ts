import { expect, test } from 'vitest';
import { takeUsualRows } from '../../src/storage/s3/listing-rows.js';

const row = (key, more = '') =>
  `<Contents><Key>${key}</Key><LastModified>2026-01-02T03:04:05.678Z</LastModified><ETag>&quot;abc-2&quot;</ETag>` +
  `<ChecksumAlgorithm>CRC32</ChecksumAlgorithm><Size>7</Size><StorageClass>GLACIER</StorageClass>${more}</Contents>`;
const page = (rows) => `<ListBucketResult><IsTruncated>false</IsTruncated>${rows}</ListBucketResult>`;

function take(text, chunkSize = 7) {
  const bytes = Buffer.from(text);
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunkSize) }, (_, index) =>
    bytes.subarray(index * chunkSize, (index + 1) * chunkSize),
  );
  const { objects, rest } = takeUsualRows(chunks);
  return { objects, rest: Buffer.concat(rest).toString() };
}

test.each([1000, 1_000_000])('a long page keeps every row, in chunks of %d bytes', (chunkSize) => {
  const keys = Array.from({ length: 1000 }, (_, index) => `key${index}`);
  expect(take(page(keys.map((key) => row(key)).join('')), chunkSize).objects.map(({ key }) => key)).toEqual(keys);
});

test('usual rows are taken out, and leave the envelope', () => {
  const object = {
    size: 7,
    modified: Date.parse('2026-01-02T03:04:05Z'),
    etag: 'abc-2',
    version: 'abc-2',
    storageClass: 'GLACIER',
  };
  expect(take(page(row('a') + row('b%20c')))).toEqual({
    objects: [
      { key: 'a', ...object },
      { key: 'b%20c', ...object },
    ],
    rest: page(''),
  });
});

test.each([
  ['a row with another field', row('a') + row('b', '<Owner><ID>x</ID></Owner>') + row('c')],
  ['a key with an entity', row('a') + row('b&amp;c')],
  ['rows that lie apart', `${row('a')}<CommonPrefixes><Prefix>b/</Prefix></CommonPrefixes>${row('c')}`],
  ['a row inside CDATA', `<Prefix><![CDATA[${row('a')}]]></Prefix>`],
  ['a row that is cut short', row('a') + row('b').slice(0, -20)],
  ['a key that is not ASCII', row('ü')],
  ['no row', ''],
])('%s leaves the whole page to the parser', (_name, rows) => {
  expect(take(page(rows))).toEqual({ objects: [], rest: page(rows) });
});
