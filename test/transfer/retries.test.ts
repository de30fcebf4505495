import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { copy, move } from '../../src/index.js';
import { contentsOf, createBucket, hasServer, md5, readFolder, tempFolder } from '../support/index.js';
import { fill, outcomeOf, SHAPES, sharingSource, stageFor, until } from './kit.js';

const { small, piped, parts } = SHAPES;
const MANY = Object.fromEntries(Array.from({ length: 48 }, (_, index) => [`${index}`, `${index}`]));

describe.skipIf(!hasServer).concurrent('a passing fault', () => {
  const stage = sharingSource({ small, piped, parts });

  it.for(['SlowDown', 'TooManyRequests'])('such as %s is outlasted on every kind of call', async (error) => {
    const { source, dest, proxy, options } = await stageFor(await fill(await createBucket('alice'), { piped, parts }));
    const refusals = new Map<string, number>();
    proxy.on({}, ({ operation, bucket, key, partNumber }) => {
      const call = [operation, bucket, key, partNumber].join();
      refusals.set(call, (refusals.get(call) ?? 0) + 1);
      return refusals.get(call) === 1 ? { error } : undefined;
    });
    await move(source.url(), dest.url(), { ...options, recursive: true }).run();
    const refused = proxy.requests.filter(({ status }) => status > 404).map(({ operation }) => operation);
    const calls = ['ListObjectsV2', 'HeadObject', 'GetObject', 'PutObject', 'UploadPart', 'CompleteMultipartUpload'];
    expect(refused).toEqual(expect.arrayContaining([...calls, 'CreateMultipartUpload']));
    expect([await dest.contents(), await source.keys()]).toEqual([contentsOf({ piped, parts }), []]);
  });

  it('that lasts fails its object once the retries are used up', async () => {
    const { source, dest, proxy, options } = await stage();
    proxy.on('PutObject', { error: 'SlowDown' });
    const { items } = await outcomeOf(copy(source.url('small'), dest.url(), { ...options, retries: 2 }));
    expect(items[0].error).toMatchObject({
      code: 'SlowDown',
      side: 'dest',
      message: expect.stringMatching(/after 3 tries/),
    });
    expect(proxy.seen('PutObject')).toHaveLength(3);
  });

  it('of throttling lowers the number of requests in flight', async () => {
    const { dest, proxy, options } = await stage();
    const crowds: number[] = [];
    const isCrowded = until(() => proxy.seen('PutObject').length >= 16);
    proxy.on('PutObject', { delayMs: 50, before: () => crowds.push(proxy.inFlight) });
    proxy.on({ operation: 'PutObject', times: 16 }, { before: () => isCrowded, error: 'SlowDown' });
    proxy.on({ operation: 'PutObject', nth: 17, times: 16 }, { before() {} });
    await copy(tempFolder(MANY), dest.url(), { ...options, recursive: true, concurrency: 16 }).run();
    expect(proxy.peakInFlight).toBeGreaterThanOrEqual(16);
    expect(Math.max(...crowds.slice(-16))).toBeLessThanOrEqual(13);
    expect(await dest.keys()).toHaveLength(48);
  });

  it.for([
    ['a read that goes silent', 'GetObject', { reply: { stallAfter: 300_000 } }, 'source'],
    ['a write that is never answered', 'PutObject', { hang: true }, 'dest'],
  ] as const)('of %s is tried again, and blamed on its side if it lasts', async ([, operation, fault, side]) => {
    const { source, dest, proxy, options } = await stage();
    const run = (more) => outcomeOf(copy(source.url('piped'), dest.url(), { ...options, ...more }));
    // With no retries, a busy machine may stall another call first.
    const lasting = proxy.on(operation, fault);
    let outcome: Awaited<ReturnType<typeof run>>;
    for (let stallTimeout = 500; outcome?.items[0]?.error.side !== side || lasting.hits === 0; stallTimeout *= 2) {
      expect(stallTimeout).toBeLessThan(10_000);
      outcome = await run({ stallTimeout, retries: 0 });
    }
    expect(outcome.items[0].error.code).toBe('Stalled');
    lasting.remove();

    const once = proxy.on({ operation, nth: 1 }, fault);
    expect([await run({ stallTimeout: 500 }), once.hits]).toMatchObject([{ copied: 1 }, 1]);
    expect(await dest.contents()).toEqual(contentsOf({ piped }));
  });

  it('in the middle of a read for a stream goes on from that byte of that version', async () => {
    const { source, proxy, options } = await stage();
    proxy.on({ operation: 'GetObject', nth: 1 }, { reply: { resetAfter: 300_000 } });
    const chunks: Buffer[] = [];
    const sink = new Writable({ write: (chunk, _, done) => done(void chunks.push(Buffer.from(chunk))) });
    await copy(source.url('piped'), sink, { endpointUrl: options.endpointUrl }).run();
    expect(Buffer.concat(chunks).equals(piped)).toBe(true);
    expect(proxy.seen('GetObject')[1].headers).toMatchObject({
      range: expect.stringMatching(/^bytes=[1-9]\d*-614399$/),
      'if-match': `"${md5(piped)}"`,
    });
  });

  it('is not seen in a consumer that is slower than the stall timer', async () => {
    const { source, proxy, options } = await stage();
    let written = 0;
    async function write(chunk: Buffer, _, done: () => void) {
      if (written === 0) await sleep(3000);
      written += chunk.length;
      done();
    }
    const settings = { endpointUrl: options.endpointUrl, stallTimeout: 2000 };
    await copy(source.url('piped'), new Writable({ write }), settings).run();
    expect([written, proxy.seen('GetObject').length]).toEqual([piped.length, 1]);
  });

  it.for(['bucket', 'disk'])('costs no retry when a pause has lost the connections, to a %s', async (to) => {
    const { source, dest, proxy, options } = await stage();
    const folder = tempFolder();
    const reads = proxy.on({ operation: 'GetObject', nth: 1 }, { reply: { stallAfter: 300_000 } });
    const work = copy(source.url('parts'), to === 'disk' ? folder : dest.url(), { ...options, retries: 0 });
    const running = work.run();
    await reads.fired;
    work.pause();
    proxy.dropConnections();
    await until(() => proxy.inFlight === 0);
    work.resume();
    expect(await running).toMatchObject({ copied: 1 });
    expect(to === 'disk' ? readFolder(folder) : await dest.contents()).toEqual(contentsOf({ parts }));
  });

  it('is not seen in a pause that is longer than the stall timer', async () => {
    const { source, proxy, options } = await stage();
    const work = copy(source.url('piped'), tempFolder(), { ...options, stallTimeout: 2000 });
    async function stallUntil() {
      work.pause();
      await sleep(3000);
      work.resume();
    }
    proxy.on('GetObject', { reply: { stallAfter: 300_000, stallUntil } });
    await work.run();
    expect(proxy.seen('GetObject')).toHaveLength(1);
  });

  it('at the destination leaves no read of the source open, so the next object is not held up', async () => {
    const { source, dest, proxy, options } = await stage();
    proxy.on({ operation: 'GetObject', key: ['parts', 'piped'] }, { reply: { stallAfter: 300_000 } });
    proxy.on({ operation: ['UploadPart', 'PutObject'], key: /^p/ }, { error: 'AccessDenied', early: true });
    let open: number;
    const before = async () => {
      await until(() => proxy.inFlight === 1);
      open = proxy.inFlight - 1;
    };
    proxy.on({ operation: 'PutObject', key: 'small' }, { before });
    const work = copy(source.url(), dest.url(), { ...options, recursive: true, concurrency: 1 });
    expect([await outcomeOf(work), open]).toMatchObject([{ copied: 1, failed: 2 }, 0]);
  });
});
