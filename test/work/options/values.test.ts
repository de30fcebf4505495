import { expect, test } from 'vitest';
import { readSettings } from '../../../src/work/options/settings.js';

const read = (name, value) => readSettings('copy', { [name]: value })[name];
const refusal = (name, value) => {
  try {
    return read(name, value);
  } catch ({ message, cure }) {
    return `${message}. ${cure}`;
  }
};

test.each([
  ['a=1,b=2', { a: '1', b: '2' }],
  ['a=1 , b=2', { a: '1', b: '2' }],
  ['note=a,b', { note: 'a,b' }],
  ['note=a, b,c=1', { note: 'a, b', c: '1' }],
  ['a=,b=', { a: '', b: '' }],
  ['a=x=y,b=YQ==', { a: 'x=y', b: 'YQ==' }],
  [`a="1,b=2",c='3,d=4'`, { a: '1,b=2', c: '3,d=4' }],
  [String.raw`a=1\,b=2,c="say \"hi\""`, { a: '1,b=2', c: 'say "hi"' }],
  ['owner=CN=bob,OU=a,OU=b', { owner: 'CN=bob,OU=a,OU=b' }],
  ['a="x" and y', { a: '"x" and y' }],
  ['a={"b":1,"c=":2}', { a: '{"b":1,"c=":2}' }],
  ['Cost Center=café,ü=1', { 'Cost Center': 'café', ü: '1' }],
  [' {"a": "1,b=2", "n": 5}', { a: '1,b=2', n: '5' }],
  [['a=1,b=2', 'a=3'], { a: '3', b: '2' }],
  [
    { a: '1,b=2', c: '"3"' },
    { a: '1,b=2', c: '"3"' },
  ],
])('%j is read as pairs', (typed, fields) => {
  expect(read('tag', typed)).toEqual(fields);
});

test.each([
  ['2030-01-31', 'Thu, 31 Jan 2030 00:00:00 GMT'],
  ['2030-01-31T12:00:00', 'Thu, 31 Jan 2030 12:00:00 GMT'],
  ['2030-01-31T12:00:00+02:00', 'Thu, 31 Jan 2030 10:00:00 GMT'],
  ['Thu, 31 Jan 2030 12:00:00 GMT', 'Thu, 31 Jan 2030 12:00:00 GMT'],
  ['1896091200', 'Thu, 31 Jan 2030 12:00:00 GMT'],
  [new Date(0), 'Thu, 01 Jan 1970 00:00:00 GMT'],
])('%j expires as an HTTP date', (typed, header) => {
  expect(read('expires', typed)).toBe(header);
});

test('grants are gathered by permission', () => {
  expect(read('grants', ['READ=uri=http://u', 'full=id="1", emailaddress=a@b', 'read=id=2'])).toEqual({
    read: ['uri=http://u', 'id=2'],
    full: ['id=1', 'emailAddress=a@b'],
  });
});

test.each([
  ['metadata', 'a', /name=value/],
  ['metadata', '=1', /name=value/],
  ['metadata', '{a:1}', /not valid JSON.*quotes/],
  ['metadata', '{"a":{"b":1}}', /name=value/],
  ['metadata', 'a=1,a=2', /"a" is given twice/],
  ['metadata', 'a=1,b=2,b=3', /"b" is given twice/],
  ['metadata', 'a=YQ==,b=2,b=3', /"b" is given twice/],
  ['metadata', 'a=1,b@=file://x', /"b@" cannot be a name/],
  ['metadata', `a=${' '.repeat(1e6)}`, /at most/],
  ['cacheControl', 'a\r\nx-amz-acl: public-read', /one line/],
  ['grants', 'write=id=1', /not one of read/],
  ['grants', 'read=alice', /not a grantee/],
])('a bad %s is refused (%#)', (name, typed, message) => {
  expect(refusal(name, typed)).toMatch(message);
});

test.each([
  '24/12/2026',
  '01/02/2026',
  '24.12.2026',
  '2026/12/24',
  '2026-1-5',
  '12-24-26',
  '20261224',
  '2026',
  '2026-12',
  'Dec 24 2026',
  '24 december',
])('the date %s is refused, with the form to use', (typed) => {
  expect(refusal('olderThan', typed)).toMatch(/is not a date in ISO 8601 form. Write the year first, like 2026-01-31/);
});

test('a day that does not exist is refused, and ages and ISO dates are read', () => {
  for (const typed of ['2026-02-30', '2026-24-12', '2026-01-01T25:00'])
    expect(refusal('newerThan', typed)).toMatch(/no such day/);
  expect(refusal('newerThan', 'yesterday')).toMatch(/neither an age nor a date.*36h.*2026-01-31/);
  const timeOf = (newerThan) => readSettings('list', { newerThan }).criteria.newerThan;
  expect([' 2024-02-29 ', '2024-02-29t01:00+01:00'].map(timeOf)).toEqual(Array(2).fill(Date.UTC(2024, 1, 29)));
  for (const age of ['3600', '1h', '0.5h 30m', '60 minutes'])
    expect((Date.now() - timeOf(age)) / 3.6e6).toBeCloseTo(1, 1);
  // 233 days in seconds, which starts like a date in December 2013.
  expect((Date.now() - timeOf('20131200')) / 8.64e7).toBeCloseTo(233, 1);
});
