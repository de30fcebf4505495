import { expect, it } from 'vitest';
import { CrossbucketError } from '../../../src/common/errors.js';
import { comparable, md5, seededBytes } from '../../support/index.js';
import { bodyOf, call, contentOf, failingBody, failureOf, finish, gather, plain, put, uploadOf } from '../kit.js';
import { attributesAt } from './objects.js';

export function multipartCases(subject) {
  const { at, isDisk, attributes, keeps, quirks } = subject;
  const uploadsHere = () => gather(subject.storage.multipart.listUploads(at(''), call));

  it('joins parts that came out of order or twice, and shows nothing before', async () => {
    const { storage } = subject;
    const { multipart } = storage;
    const size = Math.max(multipart.limits.minSize, 10);
    const [first, last] = [seededBytes(size), Buffer.from('end')];
    const key = at('a +%&é');
    const upload = { key, id: await multipart.begin(key, { ...plain, size: size + 3 }, call) };
    await multipart.putPart(upload, { number: 2, offset: size }, bodyOf('old'), call);
    await multipart.putPart(upload, { number: 1, offset: 0 }, bodyOf(first), call);
    const receipt = await multipart.putPart(upload, { number: 2, offset: size }, bodyOf(last), call);

    const parts = await multipart.listParts(upload, call);
    if (quirks.listsEveryTryAtAPart) parts.push({ ...receipt, number: 2, size: 3 });
    expect(parts).toMatchObject([
      { number: 1, size, md5: md5(first) },
      { number: 2, size: 3, md5: md5(last) },
    ]);
    expect(await storage.stat(key, call)).toBeUndefined();
    await multipart.complete(upload, parts, plain, call);
    expect(await contentOf(storage, key)).toBe(comparable(Buffer.concat([first, last])));
    expect(await uploadsHere()).toEqual([]);
    const etag = `${md5(Buffer.from(md5(first) + md5(last), 'hex'))}-2`;
    expect((await storage.stat(key, call)).etag).toBe(isDisk ? undefined : etag);
  });

  it('does not list a part whose body failed, or was short or long', async () => {
    const { multipart } = subject.storage;
    const upload = { key: at('a'), id: await multipart.begin(at('a'), { ...plain, size: 5 }, call) };
    const broken = failingBody('12345', new CrossbucketError('Broken', 'the source broke'));
    for (const body of [broken, bodyOf('1234', { length: 5 }), bodyOf('123456', { length: 5 })]) {
      await failureOf(multipart.putPart(upload, { number: 1, offset: 0 }, body, call));
    }
    expect(await multipart.listParts(upload, call)).toEqual([]);
  });

  it('forgets an aborted upload, and aborts it again without complaint', async () => {
    const { multipart } = subject.storage;
    const { upload, complete } = await uploadOf(multipart, at('a'), 'x');
    await multipart.abort(upload, call);
    await multipart.abort(upload, call);
    const gone = { code: 'NoSuchUpload' };
    if (quirks.listsNoPartsOfALostUpload) expect(await multipart.listParts(upload, call)).toEqual([]);
    else expect(await failureOf(multipart.listParts(upload, call))).toMatchObject(gone);
    expect(await failureOf(complete())).toMatchObject(gone);
    expect(await subject.storage.stat(at('a'), call)).toBeUndefined();
    expect(await failureOf(multipart.putPart(upload, { number: 1, offset: 0 }, bodyOf('x'), call))).toMatchObject(gone);
  });

  it('lists open uploads so that they can be aborted', async () => {
    const { multipart } = subject.storage;
    const keys = ['a', 'a', 'deep/b +%20&<é', 'line\nfeed', 'carriage\rreturn'].filter(keeps).map(at);
    for (const key of keys) await multipart.begin(key, plain, call);
    const uploads = await uploadsHere();
    expect(uploads).toHaveLength(keys.length);
    for (const { since } of quirks.tellsNoUploadAge ? [] : uploads)
      expect(Math.abs(since - Date.now())).toBeLessThan(600_000);
    for (const upload of uploads) await multipart.abort(upload, call);
    expect(await uploadsHere()).toEqual([]);
  });

  it('creates only where nothing is, when told so', async () => {
    const { storage } = subject;
    const options = { ...plain, createOnly: true };
    await (await uploadOf(storage.multipart, at('free'), 'ours', options)).complete();
    const late = await uploadOf(storage.multipart, at('taken'), 'ours', options);
    await put(storage, at('taken'), 'theirs');
    expect(await failureOf(late.complete())).toMatchObject({ code: 'ObjectExists' });
    expect([await contentOf(storage, at('free')), await contentOf(storage, at('taken'))]).toEqual(['ours', 'theirs']);
  });

  if (isDisk) return;

  it('keeps headers, metadata and tags', async () => {
    await (await uploadOf(subject.storage.multipart, at('a'), 'x', { attributes })).complete();
    await finish(subject.storage, at('a'), { attributes }, 'parts');
    expect(await attributesAt(subject.storage, at('a'))).toEqual(attributes);
  });

  it('refuses a part with a wrong MD5', async () => {
    const { multipart } = subject.storage;
    const upload = { key: at('a'), id: await multipart.begin(at('a'), plain, call) };
    const putting = multipart.putPart(upload, { number: 1, offset: 0 }, bodyOf('abc', { md5: md5('abd') }), call);
    if (quirks.ignoresMd5) expect(await putting).toMatchObject({ md5: md5('abc') });
    else expect(await failureOf(putting)).toMatchObject({ code: 'BadDigest' });
  });
}
