import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { compareKeys } from '../../../src/common/keys.js';
import { inOrder, KEY_SPACES, keySpace, seeded } from './key-spaces.js';
import { Server } from './server.js';

const flat = keySpace('flat', 20_000);
const shortPages = { pageSize: () => 100 };

/** Far quicker than `toEqual` on long lists. */
function expectKeys(listed, keys) {
  expect(listed.findIndex((key, i) => key !== keys[i])).toBe(-1);
  expect(listed.length).toBe(keys.length);
}

function expectFitToSend(starts, prefix = '') {
  const unfit = (key) => /[\p{Cc}\p{Cs}\p{NChar}]/u.test(key) || Buffer.byteLength(key) > 1024;
  expect(starts.filter((key) => unfit(key) || !key.startsWith(prefix))).toEqual([]);
}

describe('speed and cost', () => {
  test.each(KEY_SPACES)('lists %s keys in far fewer rounds, for at most twice the requests', async (name) => {
    const keys = keySpace(name, 20_000);
    const serial = Math.ceil(keys.length / 200);
    const server = new Server(keys, { pageSize: () => 200 });
    expectKeys((await server.list()).keys, keys);
    expect(server.requests).toBeLessThanOrEqual(2 * serial);
    // Characters of one and two UTF-16 units shift each other's positions, which blurs the guesses.
    expect(server.rounds).toBeLessThanOrEqual(serial / (name === 'emoji and wide letters' ? 2 : 3));
    expectFitToSend(server.starts.slice(1));
  });

  test.each(['flat', 'hashed'])('lists 500 pages of %s keys ten times as fast when latency varies', async (name) => {
    const random = seeded(7);
    const server = new Server(keySpace(name, 100_000), { pageSize: () => 200, latency: () => 0.6 + 0.8 * random() });
    expectKeys((await server.list()).keys, server.keys);
    expect(server.rounds).toBeLessThanOrEqual(50);
    expect(server.requests).toBeLessThanOrEqual(650);
  });

  test.each([
    [0, 1],
    [1000, 1],
    [1200, 2],
  ])('lists %i keys with as many requests as a serial listing', async (count, requests) => {
    const server = new Server(flat.slice(0, count));
    expectKeys((await server.list()).keys, server.keys);
    expect(server.requests).toBe(requests);
  });

  test('asks for no second page when the first is all that is wanted', async () => {
    const server = new Server(flat);
    await server.list({}, () => 'leave');
    expect(server.requests).toBe(1);
  });

  test('reads only a few pages ahead of a consumer that is slow', async () => {
    let now = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
    onTestFinished(() => clock.mockRestore());
    const server = new Server(flat, shortPages);
    let mostHeldLater = 0;
    const { keys } = await server.list({}, async (listed) => {
      now += 1000;
      await server.wait(5);
      if (listed.length > 5000) mostHeldLater = Math.max(mostHeldLater, server.furthest - listed.length);
    });
    expectKeys(keys, flat);
    expect(mostHeldLater).toBeLessThanOrEqual(400);
  });

  test('holds at most 32 pages when the consumer stalls', async () => {
    const server = new Server(flat, shortPages);
    let [pages, mostHeld] = [0, 0];
    const { keys } = await server.list({}, async (listed) => {
      if (++pages % 40) return;
      await server.wait(1000);
      const requests = server.requests;
      await server.wait(1000);
      expect(server.requests).toBe(requests);
      mostHeld = Math.max(mostHeld, server.furthest - listed.length);
    });
    expectKeys(keys, flat);
    expect(mostHeld).toBeGreaterThan(2000);
    expect(mostHeld).toBeLessThanOrEqual(3100);
  });
});

describe('agreement with a serial listing', () => {
  const unit = fc.constantFrom(...'019afz/.- \t\x7fé写\ud7ff\ue000\uffff😀😎\u{10ffff}');
  const name = fc.string({ unit, maxLength: 5 });
  const bound = fc.option(name, { nil: undefined });
  const cases = fc.record({
    prefix: fc.constantFrom('', 'p/', '😀', 'x'.repeat(1004)),
    names: fc.array(name, { maxLength: 400, size: 'max' }),
    pageSize: fc.integer({ min: 1, max: 12 }),
    isRagged: fc.boolean(),
    seed: fc.integer(),
    after: bound,
    upTo: bound,
  });

  test('holds for any keys, bounds, page sizes and latencies', async () => {
    let splitRuns = 0;
    const property = fc.asyncProperty(cases, async ({ prefix, names, pageSize, isRagged, seed, after, upTo }) => {
      const random = seeded(seed);
      const [startAfter, stopAt] = [after, upTo].map((text) => (text === undefined ? undefined : prefix + text));
      const server = new Server(inOrder(names.map((text) => prefix + text)), {
        pageSize: () => (isRagged ? Math.floor(random() * (pageSize + 1)) : pageSize),
        latency: () => 1 + Math.floor(random() * 4),
      });
      const wanted = server.keys
        .filter((key) => startAfter === undefined || compareKeys(key, startAfter) > 0)
        .filter((key) => stopAt === undefined || compareKeys(key, stopAt) <= 0);

      expect(await server.list({ prefix, startAfter, stopAt })).toEqual({ keys: wanted, error: undefined });
      expect(server.openListings).toBe(0);
      expectFitToSend(server.starts.slice(1), prefix);
      if (!isRagged) expect(server.requests).toBeLessThanOrEqual(2 * (Math.floor(wanted.length / pageSize) + 1));
      if (server.starts.length > 1) splitRuns++;
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
    expect(splitRuns).toBeGreaterThan(40);
  });

  test('stops at a key, inclusive, without asking beyond it', async () => {
    const server = new Server(flat, shortPages);
    const { keys } = await server.list({ startAfter: flat[149], stopAt: flat[9000] });
    expectKeys(keys, flat.slice(150, 9001));
    expect(server.starts.filter((start) => compareKeys(start, flat[9000]) >= 0)).toEqual([]);
  });
});

describe('ending early', () => {
  test('an error comes after the keys before it, and ends the other ranges', async () => {
    const failure = new Error('refused');
    const reply = (page) => {
      if (page.at(-1) >= flat[10_000]) throw failure;
      return page;
    };
    const random = seeded(3);
    const server = new Server(flat, { ...shortPages, reply, latency: () => 1 + 3 * random() });
    const { keys, error } = await server.list();
    expect(error).toBe(failure);
    expect(keys.length).toBeGreaterThan(9900);
    expectKeys(keys, flat.slice(0, keys.length));
    await server.drain();
    expect(server.openListings).toBe(0);
  });

  test('leaving does not wait for requests under way, ignores their errors and starts no more', async () => {
    const server = new Server(flat, shortPages);
    let leftAt = 0;
    await server.list({}, (keys) => {
      leftAt = server.rounds;
      if (keys.length < 5000) return;
      server.behaviour.reply = (page) => (server.openListings % 2 ? page : expect.unreachable());
      return 'leave';
    });
    const { requests } = server;
    expect(server.rounds).toBe(leftAt);
    expect(server.openListings).toBeGreaterThan(0);
    await server.drain();
    expect(server).toMatchObject({ requests, openListings: 0 });
  });
});

describe('servers that break the order', () => {
  test('a listing that is out of order from the start is passed on as it comes', async () => {
    const server = new Server(flat.toReversed(), shortPages);
    expectKeys((await server.list()).keys, server.keys);
    expect(server.requests).toBe(200);
  });

  test('such a listing is read to its end for keys up to the last one wanted', async () => {
    const server = new Server(flat.toReversed(), shortPages);
    expectKeys((await server.list({ stopAt: flat[499] })).keys, flat.slice(0, 500).reverse());
  });

  test.each([
    ['ignores the start key', { ignoresStart: true }],
    ['falls out of order later', { reply: (page) => (page[0] > flat[5000] ? page.toReversed() : page) }],
  ])('a server that %s gives every key once', async (_, behaviour) => {
    const { keys, error } = await new Server(flat, { ...shortPages, ...behaviour }).list();
    expect(error).toBeUndefined();
    expectKeys(keys.sort(), flat);
  });

  test('a server that walks its folders gives every key once, wherever a page or a range ends', async () => {
    const byFolders = (a, b) => compareKeys(a.replaceAll('/', '\0'), b.replaceAll('/', '\0'));
    for (const count of [990, 999, 1000, 1001, 1500, 2000]) {
      const logs = Array.from({ length: count }, (_, index) => `logs/${String(index).padStart(4, '0')}`);
      const server = new Server([...logs, 'logs-old/a', 'logs.txt', 'z'], { ...shortPages, compare: byFolders });
      expect(await server.list()).toEqual({ keys: server.keys, error: undefined });
      expect([server.starts.length > 1, server.openListings]).toEqual([true, 0]);
    }
  });

  test('a range that ends before the keys of a later one is listed on from its last key', async () => {
    const server = new Server(flat, shortPages);
    const open = server.open;
    let hasEndedEarly = false;
    server.open = async function* (after) {
      for await (const page of open(after)) {
        if (hasEndedEarly || !(after > flat[9000])) yield page;
        else {
          hasEndedEarly = true;
          yield page.slice(0, 10);
          return;
        }
      }
    };
    expectKeys((await server.list()).keys, flat);
    expect(hasEndedEarly).toBe(true);
  });

  test('a range that does not join the one before it is listed again', async () => {
    const skipsTen = (a, b) => compareKeys(a, flat[flat.findIndex((key) => key > b) + 10] ?? b);
    const server = new Server(flat.slice(0, 3000), { ...shortPages, compare: skipsTen });
    expectKeys((await server.list()).keys, server.keys);
    expect(server.starts.length).toBeGreaterThan(1);
    expect(server.requests).toBeLessThanOrEqual(2 * 30);
  });
});
