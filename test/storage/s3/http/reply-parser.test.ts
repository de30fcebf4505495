import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ReplyParser } from '../../../../src/storage/s3/http/reply-parser.js';

/** Feeds the text in pieces of the given sizes, through one buffer that is wiped after each. */
function parse(text, sizes = [text.length], { isHead = false, closes = false } = {}) {
  const seen = { status: undefined, headers: undefined, body: '', keepsAlive: undefined };
  const parser = new ReplyParser(
    {
      onHead: (status, headers) => Object.assign(seen, { status, headers }),
      onData: (bytes) => Object.assign(seen, { body: seen.body + bytes.toString('latin1') }),
      onEnd: (keepsAlive) => Object.assign(seen, { keepsAlive }),
    },
    isHead,
  );
  for (let [at, turn] = [0, 0]; at < text.length && seen.keepsAlive === undefined; turn++) {
    const piece = Buffer.from(text.slice(at, at + sizes[turn % sizes.length]), 'latin1');
    at += piece.length;
    parser.feed(piece);
    piece.fill(0);
  }
  if (closes && seen.keepsAlive === undefined) parser.finish();
  return seen;
}

const OK = 'HTTP/1.1 200 OK\r\n';
const cuts = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1 });
const chunks = fc.array(
  fc.string({ unit: fc.constantFrom('a', '0', '\r', '\n', '\xff'), minLength: 1, maxLength: 40 }),
);
const replies = fc.tuple(chunks, fc.boolean(), fc.boolean()).map(([parts, isChunked, continues]) => {
  const body = parts.join('');
  const framed = isChunked
    ? `Transfer-Encoding: chunked\r\n\r\n${parts.map((part) => `${part.length.toString(16)};x=y\r\n${part}\r\n`).join('')}0\r\nt: v\r\n\r\n`
    : `Content-Length: ${body.length}\r\n\r\n${body}`;
  return { body, text: `${continues ? 'HTTP/1.1 100 Continue\r\n\r\n' : ''}${OK}ETag:  "e" \r\n${framed}` };
});

test('a reply reads the same however it is cut', () => {
  const property = fc.property(replies, cuts, ({ text, body }, sizes) => {
    expect(parse(text, sizes)).toMatchObject({ status: 200, headers: { etag: '"e"' }, body, keepsAlive: true });
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a reply that is cut short never ends well', () => {
  const property = fc.property(replies, cuts, fc.nat(), ({ text }, sizes, at) => {
    expect(() => parse(text.slice(0, at % text.length), sizes, { closes: true })).toThrow(/closed it/);
  });
  fc.assert(property, { seed: 2, numRuns: 500 });
});

test('a damaged reply is read or refused in words', () => {
  const property = fc.property(
    replies,
    cuts,
    fc.nat(),
    fc.string({ unit: 'binary-ascii', maxLength: 4 }),
    ({ text }, sizes, at, junk) => {
      const damaged = text.slice(0, at % text.length) + junk + text.slice((at % text.length) + 1);
      let outcome: unknown;
      try {
        outcome = parse(damaged, sizes, { closes: true }).keepsAlive;
      } catch (error) {
        outcome = error.message;
      }
      expect(String(outcome)).toMatch(/^(true|false)$|reply/);
    },
  );
  fc.assert(property, { seed: 3, numRuns: 1000 });
});

test.each([
  ['a HEAD has no body', `${OK}content-length: 5\r\n\r\n`, { isHead: true }, { body: '', keepsAlive: true }],
  ['a 204 has no body', 'HTTP/1.1 204\r\n\r\n', {}, { status: 204, keepsAlive: true }],
  [
    'a body without a length ends with the connection',
    `${OK}\r\nabc`,
    { closes: true },
    { body: 'abc', keepsAlive: false },
  ],
  ['"close" ends the connection', `${OK}Connection: Close\r\ncontent-length: 0\r\n\r\n`, {}, { keepsAlive: false }],
  ['bytes past the end spoil the connection', `${OK}content-length: 1\r\n\r\nab`, {}, { body: 'a', keepsAlive: false }],
  ['headers are UTF-8', `${OK}x: voil\xc3\xa0\r\ncontent-length: 0\r\n\r\n`, {}, { headers: { x: 'voilà' } }],
])('%s', (_name, text, options, expected) => {
  expect(parse(text, undefined, options)).toMatchObject(expected);
});

test.each([
  ['two lengths', `${OK}content-length: 1\r\ncontent-length: 2\r\n\r\nab`, /in doubt/],
  ['a length and chunks', `${OK}content-length: 1\r\ntransfer-encoding: chunked\r\n\r\n`, /in doubt/],
  ['a chunk that is too long', `${OK}transfer-encoding: chunked\r\n\r\n1\r\nab\r\n`, /damaged/],
  ['another protocol', 'SSH-2.0', /not HTTP/],
  ['endless headers', `${OK}x: ${'y'.repeat(70_000)}`, /too long/],
])('%s is refused', (_name, text, message) => {
  expect(() => parse(text)).toThrow(message);
});
