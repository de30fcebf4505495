import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { wholeIfArrived } from '../../../../src/storage/direct-body.js';
import { Network } from '../../../../src/storage/s3/network.js';
import { doubleBuffered, neverReused } from '../../../../src/transfer/bytes/double-buffer.js';
import { cleanUpLater, seededBytes } from '../../../support/index.js';

async function serve(handle) {
  const sockets = [];
  const server = createServer(handle).on('connection', (socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const network = new Network();
  cleanUpLater(async () => {
    await network.close();
    server.close().closeAllConnections();
  });
  const origin = `http://127.0.0.1:${server.address().port}`;
  const send = async (request = {}, signal = new AbortController().signal) =>
    network.send({ origin, method: 'GET', path: '/', headers: {}, ...request }, { signal });
  return { send, sockets, network };
}

test('bodies that are read at once stay apart, whatever the buffer size and the framing', async () => {
  const bodies = [0, 1, 16_384, 300_001, 3_000_000].map((size) => seededBytes(size, size));
  const { send } = await serve(({ url }, response) => {
    const [, index, isChunked] = url.split('/');
    if (isChunked) response.write(bodies[index]);
    response.end(isChunked ? undefined : bodies[index]);
  });
  const read = async (index, size, framing) => {
    const { body } = await send({ path: `/${index}/${framing}` });
    const got = await buffer(size ? doubleBuffered(body, bodies[index].length, neverReused(size)) : body);
    return got.equals(bodies[index]);
  };
  const reads = bodies.flatMap((_, index) =>
    [0, 1000, 262_144].flatMap((size) => ['', 'chunked'].map((framing) => read(index, size, framing))),
  );
  expect(await Promise.all(reads)).toEqual(Array(30).fill(true));
});

test('a body is taken whole only if all of it came with the headers, and none was read', async () => {
  const { send } = await serve(({ url }, response) =>
    url === '/half' ? response.writeHead(200, { 'content-length': 8 }).write('half') : response.end('whole'),
  );
  const kept = wholeIfArrived((await send()).body);
  expect(wholeIfArrived((await send({ path: '/half' })).body)).toBeUndefined();
  const { body } = await send();
  await body.readInto(Buffer.alloc(2), 0);
  expect(wholeIfArrived(body)).toBeUndefined();
  // Later replies have not overwritten it.
  expect(String(kept)).toBe('whole');
});

test('a connection serves one request after another, but not once it has lain idle', async () => {
  const { send, sockets } = await serve((_request, response) => response.end('x'));
  for (const method of ['GET', 'HEAD', 'PUT']) await buffer((await send({ method })).body);
  expect(sockets).toHaveLength(1);
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 60_000);
  cleanUpLater(() => clock.mockRestore());
  await buffer((await send()).body);
  expect(sockets).toHaveLength(2);
});

test('a connection is not used again after an early answer or an unread body', async () => {
  const { send, sockets } = await serve(({ method }, response) =>
    method === 'PUT' ? response.writeHead(403).end() : response.end(Buffer.alloc(1_000_000)),
  );
  async function* half() {
    yield Buffer.alloc(1);
    await once(sockets[0] ?? (await vi.waitUntil(() => sockets[0])), 'close').catch(() => {});
  }
  expect((await send({ method: 'PUT', headers: { 'content-length': '2' }, body: half() })).status).toBe(403);
  await (await send()).body.return();
  expect(await buffer((await send()).body)).toHaveLength(1_000_000);
  expect(sockets).toHaveLength(3);
});

test('an abort ends a request, and closing ends all', async () => {
  const { send, sockets, network } = await serve(() => {});
  const aborter = new AbortController();
  const outcomes = Promise.allSettled([send({}, aborter.signal), send()]);
  await vi.waitUntil(() => sockets.length === 2);
  aborter.abort(new Error('enough'));
  await network.close();
  expect(await outcomes).toMatchObject([{ reason: { message: 'enough' } }, { reason: { code: 'ConnectionLost' } }]);
  await expect(send()).rejects.toMatchObject({ code: 'Closed' });
});

test.each([{ headers: { a: 'b\r\nc: d' } }, { headers: { 'a b': 'c' } }, { path: '/a b' }])(
  '%j is not sent',
  async (request) => {
    const { send, sockets } = await serve(() => {});
    await expect(send(request)).rejects.toMatchObject({ code: 'InvalidHeader' });
    expect(sockets).toEqual([]);
  },
);

test('a request whose body fails before its first byte never reaches the server', async () => {
  const seen = [];
  const { send } = await serve(({ method }, response) => response.end(String(seen.push(method))));
  async function* broken() {
    yield Buffer.alloc(0);
    await buffer((await send()).body);
    throw new Error('the source broke');
  }
  await expect(send({ method: 'PUT', headers: { 'content-length': '2' }, body: broken() })).rejects.toThrow();
  await buffer((await send()).body);
  expect(seen).toEqual(['GET', 'GET']);
});

test('replies that name other headers than the last one are read as they are', async () => {
  const replies = [
    { 'X-A': '1', 'X-B': '2' },
    { 'X-AB': '3', 'x-b': '4' },
    { 'X-B': '5', 'X-A': ['6', '7'] },
  ];
  const { send } = await serve(({ url }, response) => response.writeHead(200, replies[url.slice(1)]).end());
  const read = [];
  for (const index of replies.keys()) {
    const { headers } = await send({ path: `/${index}` });
    read.push(Object.fromEntries(Object.entries(headers).filter(([name]) => name.startsWith('x-'))));
  }
  expect(read).toEqual([
    { 'x-a': '1', 'x-b': '2' },
    { 'x-ab': '3', 'x-b': '4' },
    { 'x-b': '5', 'x-a': '6,7' },
  ]);
});
