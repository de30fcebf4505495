import { appendFileSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { copy, move } from '../../src/index.js';
import { contentsOf, createBucket, hasServer, readFolder, seededBytes, tempFolder } from '../support/index.js';
import { fill, outcomeOf, partOf, partsServed, SHAPES, sharingSource, stageFor, suspendAtPart } from './kit.js';

const OLD = SHAPES.parts;
const NEW = seededBytes(OLD.length, 'new');

describe.skipIf(!hasServer).concurrent('an object starts over', { timeout: 240_000 }, () => {
  const stage = sharingSource({ parts: OLD });

  it.for(['stream', 'server'] as const)('when its source changed between two runs (%s)', async (route) => {
    const { source, proxy, options } = await stageFor(await fill(await createBucket('alice'), { parts: OLD }));
    const run = (more) => copy(source.url('parts'), source.url('copy'), { ...options, route, concurrency: 1, ...more });
    const { checkpoint } = await suspendAtPart(run({}), proxy, 2);
    await fill(source, { parts: NEW });
    await run({ checkpoint }).run();
    expect(await source.contents()).toEqual(contentsOf({ parts: NEW, copy: NEW }));
    expect(await source.openUploads()).toEqual([]);
  });

  it.for(['stream', 'server'] as const)('when its source is replaced between two parts (%s)', async (route) => {
    const { source, proxy, options } = await stageFor(await fill(await createBucket('alice'), { parts: OLD }));
    proxy.on({ when: (request) => partOf(request) === 2, times: 1 }, { before: () => fill(source, { parts: NEW }) });
    await move(source.url('parts'), source.url('copy'), { ...options, route, concurrency: 1 }).run();
    expect(await source.contents()).toEqual(contentsOf({ copy: NEW }));
    expect(await source.openUploads()).toEqual([]);
  });

  it('when its file was edited between two runs, though the size is the same', async () => {
    const { dest, proxy, options } = await stage();
    const file = join(tempFolder({ file: OLD }), 'file');
    const { checkpoint } = await suspendAtPart(copy(file, dest.url(), { ...options, concurrency: 1 }), proxy, 2);
    writeFileSync(file, NEW);
    await copy(file, dest.url(), { ...options, checkpoint }).run();
    expect(await dest.contents()).toEqual(contentsOf({ file: NEW }));
    expect(await dest.openUploads()).toEqual([]);
  });

  it.for([
    ['grows', (file) => appendFileSync(file, 'more'), Buffer.concat([OLD, Buffer.from('more')])],
    ['shrinks', (file) => truncateSync(file, 100), OLD.subarray(0, 100)],
    ['is removed', (file) => rmSync(file), undefined],
  ] as const)('or fails, when its file %s during the upload', async ([, change, after]) => {
    const { dest, proxy, options } = await stage();
    const file = join(tempFolder({ file: OLD }), 'file');
    proxy.on({ operation: 'UploadPart', nth: 1 }, { after: () => change(file) });
    const { status } = await outcomeOf(move(file, dest.url(), { ...options, concurrency: 1 }));
    expect(status).toBe(after ? 'done' : 'failed');
    expect(await dest.contents()).toEqual(contentsOf(after ? { file: after } : {}));
    expect(await dest.openUploads()).toEqual([]);
  });

  it('when the second run asks for other metadata', async () => {
    const { source, dest, proxy, options } = await stage();
    const run = (more) => copy(source.url('parts'), dest.url(), { ...options, concurrency: 1, ...more });
    const { checkpoint } = await suspendAtPart(run({}), proxy, 2);
    await run({ checkpoint, contentType: 'text/new' }).run();
    expect((await dest.head('parts')).ContentType).toBe('text/new');
    expect(await dest.openUploads()).toEqual([]);
  });

  it('when its upload expired between two runs', async () => {
    const { source, dest, proxy, options } = await stage();
    const run = (more) => copy(source.url('parts'), dest.url(), { ...options, concurrency: 1, ...more });
    const { checkpoint } = await suspendAtPart(run({}), proxy, 2);
    await dest.abortUploads();
    expect(await outcomeOf(run({ checkpoint }))).toMatchObject({ status: 'done', warnings: [] });
    expect(await dest.contents()).toEqual(contentsOf({ parts: OLD }));
  });

  it.for(['UploadPart', 'CompleteMultipartUpload'])('when its upload is gone at %s', async (operation) => {
    const { source, dest, proxy, options } = await stage();
    const expiry = proxy.on({ operation, nth: 1 }, { before: () => dest.abortUploads() });
    await copy(source.url('parts'), dest.url(), { ...options, concurrency: 1 }).run();
    expect([expiry.hits, proxy.seen('CreateMultipartUpload').length]).toEqual([1, 2]);
    expect(await dest.contents()).toEqual(contentsOf({ parts: OLD }));
  });

  it.for([
    ['removed', (path) => rmSync(path)],
    ['damaged', (path) => writeFileSync(path, readFileSync(path).fill(0, 100, 200))],
  ] as const)('when the temporary file of its download was %s', async ([, harm]) => {
    const { source, proxy, options } = await stage();
    const folder = tempFolder();
    const run = (more) => copy(source.url('parts'), folder, { ...options, concurrency: 1, ...more });
    const { checkpoint } = await suspendAtPart(run({}), proxy, 2);
    harm(join(folder, readdirSync(folder)[0]));
    await run({ checkpoint }).run();
    expect(partsServed(proxy, 'GetObject')).toEqual([1, 1, 2]);
    expect(readFolder(folder)).toEqual(contentsOf({ parts: OLD }));
  });
});
