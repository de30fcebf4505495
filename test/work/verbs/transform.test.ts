import { Duplex, PassThrough, Readable, Transform } from 'node:stream';
import { text } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { copy, move, sync } from '../../../src/index.js';
import { contentsOf, MiB, outcomeOf, seededBytes, success } from '../../support/index.js';
import { inMemory, onDisk, results, sharedBuckets } from './places.js';

const inBucket = sharedBuckets('alice');
const recursive = true;
const upper = (chunk) => Buffer.from(Buffer.from(chunk).toString().toUpperCase());
const upperStream = () => new Transform({ transform: (chunk, _encoding, done) => done(null, upper(chunk)) });
const upperWebStream = () => new TransformStream({ transform: (chunk, output) => output.enqueue(upper(chunk)) });
async function* upperChunks(body) {
  for await (const chunk of body) yield upper(chunk).toString();
}
const FORMS = {
  'a generator': upperChunks,
  'a Node transform': upperStream,
  'a Node transform that it has piped itself': (body) => body.pipe(upperStream()),
  'a promise of a duplex': async () => Duplex.from(upperChunks),
  'a web transform': upperWebStream,
  'a web stream': (body) => Readable.toWeb(body).pipeThrough(upperWebStream()),
  'a generator that swallows errors': async function* (body) {
    yield upper(await text(body).catch(() => 'half'));
  },
};

it.each(Object.keys(FORMS))('takes %s, and never passes a broken source for a short one', async (form) => {
  const [from, to] = [await inMemory({ a: 'text', empty: '' }), await inMemory()];
  await success(copy(from.at(), to.at(), { recursive, transform: FORMS[form] }));
  async function* breaking() {
    yield 'other';
    throw new Error('broken');
  }
  const { error } = await outcomeOf(copy(breaking(), to.at('a'), { transform: FORMS[form] }));
  expect([error.side, await to.contents()]).toEqual(['source', { a: 'TEXT', empty: '' }]);
});

it.each([
  ['throws', () => JSON.parse('{')],
  ['returns nothing', () => {}],
  ['gives objects', () => Readable.from([{ not: 'bytes' }])],
  [
    'fails half way',
    () => new Transform({ transform: (chunk, _, done) => done(null, chunk), flush: (done) => done(new Error('no')) }),
  ],
])('writes nothing, and deletes nothing, when the transform %s', async (_, transform) => {
  const [from, to] = [await inMemory({ a: 'text' }), onDisk()];
  expect(results(await outcomeOf(move(from.at('a'), to.at(), { transform })))).toEqual({ a: 'TransformFailed' });
  expect(results(await outcomeOf(copy(from.at('a'), new PassThrough().resume(), { transform })))).toEqual({
    a: 'TransformFailed',
  });
  expect([await from.contents(), await to.contents()]).toEqual([{ a: 'text' }, {}]);
});

it('packs with --gzip and unpacks with --gunzip, with headers to match, and a second sync does nothing', async () => {
  const objects = { 'page.html': '<p>hello', large: seededBytes(MiB), empty: '' };
  const [from, packed, to] = [onDisk(objects), await inBucket('alice'), onDisk()];
  for (const copied of [3, 0]) {
    expect((await sync(from.at(), packed.at(), { gzip: true }).run()).copied).toBe(copied);
    expect((await sync(packed.at(), to.at(), { gunzip: true }).run()).copied).toBe(copied);
  }
  expect(await to.contents()).toEqual(contentsOf(objects));
  expect(gunzipSync(await packed.bucket.get(`${packed.prefix}page.html`)).toString()).toBe('<p>hello');
  expect(await packed.head('page.html')).toMatchObject({ ContentType: 'text/html', ContentEncoding: 'gzip' });
  await success(copy(from.at('page.html'), packed.at('page.gz'), { gzip: true }));
  const { ContentType, ContentEncoding } = await packed.head('page.gz');
  expect([ContentType, ContentEncoding]).toEqual(['application/gzip', undefined]);
});

it('unpacks joined members, and keeps the source of what is cut short or no gzip', async () => {
  const bad = {
    cut: gzipSync('hello').subarray(0, -4),
    plain: 'hello',
    trailed: Buffer.concat([gzipSync('a'), Buffer.from('more')]),
  };
  const [from, to] = [await inMemory({ ...bad, joined: Buffer.concat([gzipSync('a'), gzipSync('b')]) }), onDisk()];
  expect((await outcomeOf(move(from.at(), to.at(), { recursive, gunzip: true }))).summary.failed).toBe(3);
  expect([await from.contents(), await to.contents()]).toEqual([contentsOf(bad), { joined: 'ab' }]);
});
