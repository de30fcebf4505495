import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { copy } from '../../src/index.js';
import {
  contentsOf,
  createBucket,
  crossbucket,
  hasServer,
  readFolder,
  seededBytes,
  startCrossbucket,
  startFaultProxy,
  type TestBucket,
  tempFolder,
} from '../support/index.js';
import { fill, holdPart, journalsIn, PART, partsServed, suspendAtPart, until } from './kit.js';

const FIVE_PARTS = seededBytes(4 * PART + 1000);
const TWO_PARTS = FIVE_PARTS.subarray(0, PART + 1000);
const OBJECTS = { parts5: FIVE_PARTS, whole5: FIVE_PARTS, parts2: TWO_PARTS, whole2: TWO_PARTS };

const ROUTES = [
  { name: 'a streamed copy of an object in parts', from: 'parts', to: 'bob', calls: ['GetObject', 'UploadPart'] },
  { name: 'a streamed copy of a single PUT', from: 'whole', to: 'bob', calls: ['GetObject', 'UploadPart'] },
  { name: 'a server-side copy', from: 'parts', to: 'alice', calls: ['UploadPartCopy'] },
  { name: 'an upload', from: 'disk', to: 'bob', calls: ['UploadPart'] },
  { name: 'a download of an object in parts', from: 'parts', to: 'disk', calls: ['GetObject'] },
  { name: 'a download of a single PUT', from: 'whole', to: 'disk', calls: ['GetObject'] },
] as const;

describe.skipIf(!hasServer).concurrent('with no finished part sent again', { timeout: 240_000 }, () => {
  let bucket: TestBucket;
  let folder: string;
  beforeAll(async () => {
    bucket = await fill(await createBucket('alice'), OBJECTS);
    folder = tempFolder({ disk5: FIVE_PARTS, disk2: TWO_PARTS });
  });

  async function stage({ from, to, calls }: (typeof ROUTES)[number], count: 2 | 5) {
    const proxy = await startFaultProxy();
    const dest = to === 'disk' ? tempFolder() : await createBucket(to);
    return {
      proxy,
      route: to === 'alice' ? ('server' as const) : ('stream' as const),
      source: from === 'disk' ? join(folder, from + count) : bucket.url(from + count),
      target: typeof dest === 'string' ? join(dest, 'copy') : dest.url('copy'),
      async expectCopiedOnce() {
        const there = typeof dest === 'string' ? readFolder(dest) : await dest.contents();
        expect(there).toEqual(contentsOf({ copy: OBJECTS[`parts${count}`] }));
        for (const call of calls) expect(partsServed(proxy, call), call).toEqual([1, 2, 3, 4, 5].slice(0, count));
        if (typeof dest !== 'string') expect(await dest.openUploads()).toEqual([]);
      },
    };
  }

  it.for(ROUTES)(
    'the same command goes on with $name after Ctrl-C, SIGTERM, kill -9 and --max-duration',
    async (way) => {
      const { proxy, route, source, target, expectCopiedOnce } = await stage(way, 5);
      const state = tempFolder();
      const args = [
        'cp',
        source,
        target,
        '--route',
        route,
        '--part-size',
        '5M',
        '--concurrency',
        '1',
        '--state',
        state,
      ];
      const journal = () => readFileSync(join(state, journalsIn(state)[0]), 'utf8');
      const codes = [];
      for (const [index, signal] of (['SIGINT', 'SIGTERM', 'SIGKILL'] as const).entries()) {
        const held = holdPart(proxy, index + 2);
        const command = startCrossbucket(args, { via: proxy });
        await Promise.race([held.fired, command.done]);
        // The running hash of a single PUT is saved a moment after each part.
        if (way.from === 'whole') await until(() => journal().includes(`"parts":${index + 1}`));
        codes.push((await command.kill(signal)).code);
        held.remove();
      }
      const held = holdPart(proxy, 5);
      codes.push((await crossbucket([...args, '--max-duration', '0.01s'], { via: proxy })).code);
      held.remove();
      const last = await crossbucket([...args, '--json'], { via: proxy });

      expect([...codes, last.code], last.stderr).toEqual([130, 143, 137, 75, 0]);
      expect(last.items[0].proof).toBe({ server: 'server', stream: way.from === 'disk' ? 'parts' : 'etag' }[route]);
      expect(journalsIn(state)).toEqual([]);
      await expectCopiedOnce();
    },
  );

  it.for(ROUTES)('a checkpoint from suspend() or a deadline continues $name', async (way) => {
    const { proxy, route, source, target, expectCopiedOnce } = await stage(way, 2);
    const options = { endpointUrl: proxy.url, route, partSize: PART, concurrency: 1 };
    const viaJson = ({ checkpoint }) => JSON.parse(JSON.stringify(checkpoint));

    let summary = await suspendAtPart(copy(source, target, options), proxy, 2);
    expect(JSON.stringify(summary.checkpoint)).not.toMatch(/secret/);
    const held = holdPart(proxy, 2);
    for (let time = 250; held.hits === 0; time *= 2) {
      const deadline = new Date(Date.now() + time);
      summary = await copy(source, target, { ...options, checkpoint: viaJson(summary), deadline }).run();
      expect(summary.status).toBe('suspended');
    }
    held.remove();

    expect(await copy(source, target, { ...options, checkpoint: viaJson(summary) }).run()).toMatchObject({ copied: 1 });
    await expectCopiedOnce();
  });
});
