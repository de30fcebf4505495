import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readKeyList } from '../../../src/plan/key-list/index.js';
import { ENCODINGS, keysOf, read } from './read.js';

const refusal = (pattern) => ({
  code: 'InvalidUsage',
  message: expect.stringMatching(pattern),
  cure: expect.any(String),
});

describe('plain lists', () => {
  const keys = ['上/é😀.txt', ' outer spaces ', 'a+b%20c', './dot//slashes', '"quoted"', '# no comment', 'x,y'];

  test.each(Object.keys(ENCODINGS))(
    'keep their keys in %s, however the lines end and the chunks fall',
    async (name) => {
      for (const end of ['\n', '\r\n', '\r', '\r\r\n', '\n \n\n']) {
        for (const chunkSize of [1, 3, 4096]) {
          expect(await keysOf('keys.txt', ENCODINGS[name](keys.join(end) + end), { chunkSize })).toEqual(keys);
        }
      }
    },
  );

  test.each([
    ['keys.txt', 'photos,1.jpg\nphotos,2.jpg', ['photos,1.jpg', 'photos,2.jpg']],
    ['-', 'smith,john.txt', ['smith,john.txt']],
    ['keys.txt', 'key,value.txt\nb', ['key,value.txt', 'b']],
    ['keys.txt', '{1234}/a\n[b]', ['{1234}/a', '[b]']],
    ['keys.txt', 'a\rb\nc\n', ['a\rb', 'c']],
    ['keys.txt', 'KEY\na\nkey', ['a', 'key']],
    ['keys.csv', 'Object key\na.txt\n"b,""c"".txt"\nabc,d.txt', ['a.txt', 'b,"c".txt', 'abc,d.txt']],
    ['keys.txt', '', []],
  ])('%s holding %j', async (name, text, expected) => {
    expect(await read(name, text)).toEqual(expected.map((key) => ({ key })));
  });

  test('may be gzipped', async () => {
    expect(await keysOf('keys.gz', gzipSync('a\nb\n'), { chunkSize: 1 })).toEqual(['a', 'b']);
  });
});

describe('manifests', () => {
  const expected = [
    { bucket: 'photos', key: 'a b+c/é,.jpg' },
    { bucket: 'photos', key: 'key' },
  ];

  test.each([
    ['m.csv', 'photos,a+b%2Bc/%C3%A9%2C.jpg\nphotos,key\n'],
    ['M.CSV', 'photos; a%20b%2Bc/é,.jpg\r\n;\r\nphotos; key\r\n'],
    ['-', '"photos","a+b%2Bc/é,.jpg"\n"photos","key"'],
    ['m.txt', 'KEY\tBucket Name\tSize\na+b%2Bc/é,.jpg\tphotos\t1\nkey\tphotos\t2'],
    ['m.csv', 'sep=;\nMy files\nBucket;Key\nphotos;a+b%2Bc/é,.jpg\nBucket;Key\nphotos;key'],
  ])('%s holding %j', async (name, text) => {
    expect(await read(name, text)).toEqual(expected);
  });

  test('carry version ids', async () => {
    expect(await read('m.csv', 'photos,a,v+1')).toEqual([{ bucket: 'photos', key: 'a', versionId: 'v+1' }]);
  });

  test('are known by the source bucket, unless the name says plain text', async () => {
    const options = { sourceBucket: 'photos' };
    expect(await read('-', 'photos,a', options)).toEqual([{ bucket: 'photos', key: 'a' }]);
    expect(await read('a.txt', 'photos,a', options)).toEqual([{ key: 'photos,a' }]);
  });

  test('a table without buckets holds relative keys, which are not decoded', async () => {
    expect(await read('t.csv', 'Key,Size\na+b,1\n')).toEqual([{ key: 'a+b' }]);
  });
});

test('a report with spaces after its commas keeps only the spaces in quotes', async () => {
  expect(await keysOf('r.csv', `Action, Key\nFailed, '=1\nfailed, " a"`)).toEqual(['=1', ' a']);
});

test('--json output gives what is still to do, once', async () => {
  const rows = [
    { event: 'message', text: 'hello' },
    { event: 'item', action: 'copied', key: 'done' },
    { event: 'item', action: 'failed', key: 'a', destination: 'one' },
    { event: 'item', action: 'copied', key: 'a', destination: 'two' },
    { event: 'item', action: 'failed', key: 'a', destination: 'three' },
    { event: 'item', action: 'failed', key: '' },
    ...['different', 'missing', 'listed', 'same', 'extra'].map((action) => ({ event: 'item', action, key: action })),
    ...['deleted', 'skipped'].map((action) => ({ event: 'item', action, key: action, dryRun: true })),
    { event: 'summary', status: 'failed' },
  ];
  const text = rows.map((row) => JSON.stringify(row)).join('\n');
  expect(await keysOf('-', text)).toEqual(['a', 'different', 'missing', 'listed', 'deleted']);
});

test.each([
  ['k.txt', Buffer.from('a\r\nb\r\ncaf\xe9\r\n', 'latin1'), /^k.txt, line 3: .*UTF-8/],
  ['k.txt', Buffer.from('a\n\xe2\x82', 'latin1'), /line 2: .*UTF-8/],
  ['k.txt', `a\n${'b'.repeat(70_000)}`, /line 2: .*longer/],
  ['k.txt', 'one\ntwo\0three', /line 2: .*zero byte/],
  ['k.xlsx', 'PK\x03\x04', /workbook/],
  ['k.gz', gzipSync('a\nb\n').subarray(0, 15), /cannot be unzipped/],
  ['m.csv', 'photos,a\nphotos,100%\n', /line 2: .*URL-encoded/],
  ['m.csv', 'photos,a\nphotos,b\nphotos\n', /line 3: .*no key/],
  ['m.csv', 'bucket,key\nmy photos,a\n', /line 2: "my photos" is not the name of a bucket/],
  ['k.txt', 'from/find\0with/print0\0', /line 1: .*zero byte/],
  ['-', 'warning: slow\n{"event":"item","action":"failed","key":"a"}', /line 1: .*not a JSON object/],
  ['m.csv', 'bucket,key\nphotos,a,b\n', /line 2: .*3 columns/],
  ['m.csv', 'smith,john.txt\njones,bob.txt\n', /line 1: .*several columns/],
  ['r.csv', 'action,key\r\nfailed,"a\r\nb"\r\nfailed,"c\r\n', /line 4: .*never closed/],
  ['r.csv', 'action,key\nburnt,a\n', /line 2: "burnt"/],
  ['r.csv', 'action,key,report_version\nfailed,a,2\n', /newer crossbucket/],
  ['r.jsonl', '{"action":"failed","key":"a"}\n{"action":"fai', /line 2: .*not a JSON object/],
  ['r.json', '[\n{"key":"a"}\n]', /line 1: .*not a JSON object/],
])('refusal %#: %s', async (name, content, pattern) => {
  for (const chunkSize of [content.length > 1000 ? 1000 : 1, 65_536]) {
    await expect(read(name, content, { chunkSize })).rejects.toMatchObject(refusal(pattern));
  }
});

test.each([
  ['k.txt', 'key-1\n'],
  ['m.csv', 'photos,a\n'],
  ['r.jsonl', '{"action":"failed","key":"a"}\n'],
])('%s is read as far as it is needed, then closed', async (name, line) => {
  let chunks = 0;
  let closed = false;
  async function* endless() {
    try {
      for (; ; chunks++) yield Buffer.from(line.repeat(1000));
    } finally {
      closed = true;
    }
  }
  for await (const _page of readKeyList({ name, bytes: endless() })) break;
  expect(chunks).toBeLessThan(10);
  expect(closed).toBe(true);
});

test('any bytes give keys or a usage error, the same however they are cut', async () => {
  const token = fc.oneof(
    fc.constantFrom(...',;\t"\n\r{}%+\'\0', '\r\n', 'bucket,key\n', 'action,key\n', 'failed,', 'photos,', '\ufeff'),
    fc.constantFrom('{"action":"failed","key":', '{"fileSchema":', '{"event":"item","action":{"toString":1}}', 'null'),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  const text = fc.array(token, { maxLength: 25 }).map((tokens) => tokens.join(''));
  const content = fc.oneof(
    fc.uint8Array(),
    text,
    fc.tuple(text, fc.constantFrom(...Object.values(ENCODINGS), gzipSync)).map(([value, encode]) => encode(value)),
  );
  const names = fc.constantFrom('a.txt', 'a.csv', 'a.json', '-');
  const property = fc.asyncProperty(names, content, fc.integer({ min: 1, max: 9 }), async (name, bytes, chunkSize) => {
    const outcome = (options) => read(name, bytes, options).catch((error) => error.code ?? error);
    const whole = await outcome();
    if (Array.isArray(whole)) expect(whole.filter(({ key }) => typeof key !== 'string' || key === '')).toEqual([]);
    else expect(whole).toBe('InvalidUsage');
    expect(await outcome({ chunkSize })).toEqual(whole);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
