import { describe, expect, it } from 'vitest';
import { copy, move } from '../../src/index.js';
import {
  contentsOf,
  createBucket,
  hasServer,
  KiB,
  md5,
  readFolder,
  s3Error,
  seededBytes,
  tempFolder,
} from '../support/index.js';
import { fill, outcomeOf, partsServed, SHAPES, sharingSource, stageFor, until } from './kit.js';

const { small, piped, parts } = SHAPES;
const COMPLETE = 'CompleteMultipartUpload';

describe.skipIf(!hasServer).concurrent('a reply', () => {
  const stage = sharingSource({ small, piped, parts });

  it.for([
    ['PutObject', 'small', 'changed'],
    ['PutObject', 'piped', 'never'],
    ['CreateMultipartUpload', 'parts', 'changed'],
    ['UploadPart', 'parts', 'changed'],
    [COMPLETE, 'parts', 'changed'],
    [COMPLETE, 'parts', 'never'],
  ] as const)('to %s of %s that is lost leaves one copy and no upload, with overwrite %s', async (row) => {
    const [operation, key, overwrite] = row;
    const { source, dest, proxy, options } = await stage();
    const loss = proxy.on({ operation, nth: 1 }, { loseReply: true });
    const outcome = await outcomeOf(copy(source.url(key), dest.url(), { ...options, overwrite }));
    expect([loss.hits, outcome]).toMatchObject([1, { status: 'done', copied: 1, warnings: [] }]);
    expect([await dest.contents(), await dest.openUploads()]).toEqual([contentsOf({ [key]: SHAPES[key] }), []]);
    if (operation === COMPLETE) expect(partsServed(proxy, 'UploadPart')).toEqual([1, 2]);
  });

  it('to a completion that is lost does not let another object of that size pass for ours', async () => {
    const { source, dest, proxy, options } = await stage();
    const after = () => fill(dest, { parts: seededBytes(parts.length, 'theirs') });
    proxy.on({ operation: COMPLETE, nth: 1 }, { loseReply: true, after });
    await copy(source.url('parts'), dest.url(), options).run();
    expect(await dest.contents()).toEqual(contentsOf({ parts }));
  });

  it.for([
    ['an error', s3Error('InternalError').body],
    ['nothing', ''],
    ['half a result', '<CompleteMultipartUploadResult><ETag>'],
  ])('of 200 to a completion that holds %s is no success, and a move keeps its source', async ([, body]) => {
    const { source, dest, proxy, options } = await stageFor(await fill(await createBucket('alice'), { parts }));
    const lies = proxy.on(COMPLETE, { answer: { status: 200, body } });
    const { failed } = await outcomeOf(move(source.url('parts'), dest.url(), { ...options, retries: 1 }));
    expect([failed, lies.hits]).toEqual([1, 2]);
    expect([await source.keys(), await dest.keys(), await dest.openUploads()]).toEqual([['parts'], [], []]);
  });

  it.for([
    ['piped', { size: 800 * KiB, bufferSize: 400 * KiB, bwlimit: 160 * KiB, answerAt: 420 * KiB }],
    ['held', { size: 200 * KiB, bwlimit: 20 * KiB, answerAt: 1 }],
  ] as const)('of 200 that comes inside the last buffer of a %s body is no success', async ([, shape]) => {
    const { size, answerAt, ...tuning } = shape;
    const bytes = seededBytes(size);
    const { source, proxy, options } = await stageFor(await fill(await createBucket('alice'), { k: bytes }));
    const dest = await createBucket('bob');
    const work = move(source.url('k'), dest.url(), { ...options, ...tuning, retries: 0 });
    const sent = () => work.progress.bytesDone >= answerAt;
    const answer = async () => (await until(sent)) && { headers: { etag: `"${md5(bytes)}"` } };
    proxy.on('PutObject', { early: true, answer });
    expect((await outcomeOf(work)).items).toMatchObject([{ action: 'failed', error: { code: 'MalformedReply' } }]);
    expect(await source.keys()).toEqual(['k']);
  });

  it.for([
    ['ends cleanly before its end', { reply: { endAfter: 1000 } }],
    ['is cut', { reply: { cutAfter: 1000 } }],
    ['ignores the range', { rewriteRequest: (sent) => delete sent.headers.range }],
    ['gives another range', { rewriteRequest: (sent) => Object.assign(sent.headers, { range: 'bytes=1-2048' }) }],
  ] as const)('to a read that %s is asked for again', async ([, fault]) => {
    const { source, proxy, options } = await stage();
    const folder = tempFolder();
    const wrong = proxy.on({ operation: 'GetObject', times: 2 }, fault);
    await copy(source.url('parts'), folder, options).run();
    expect([wrong.hits, readFolder(folder)]).toEqual([2, contentsOf({ parts })]);
    expect(proxy.seen('GetObject')).toHaveLength(4);
  });
});
