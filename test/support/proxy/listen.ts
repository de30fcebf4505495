import { once } from 'node:events';
import type { Server, Socket } from 'node:net';
import { cleanUpLater } from '../lifetime.js';

/** Listens on a free loopback port until the test ends. `sockets` holds the open connections by client port. */
export async function listenOnLoopback(server: Server) {
  const sockets = new Map<number, Socket>();
  server.on('connection', (socket) => {
    const { remotePort } = socket;
    sockets.set(remotePort, socket);
    socket.on('close', () => sockets.delete(remotePort));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const dropConnections = () => {
    for (const socket of sockets.values()) socket.destroy();
  };
  const close = () => {
    server.close();
    dropConnections();
  };
  cleanUpLater(close);
  return { port: server.address().port, sockets, dropConnections, close };
}
