import { createServer, type IncomingMessage, request } from 'node:http';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { listenOnLoopback } from './listen.js';

const ignoreBrokenLine = () => {};

/**
 * What HTTPS_PROXY and HTTP_PROXY point at. Every host name leads to 127.0.0.1, so an endpoint such as
 * `https://s3.test:PORT` works through this proxy and in no other way.
 */
export async function startWebProxy() {
  const requests: { method: string; target: string; authorization?: string }[] = [];
  const record = ({ method, headers }: IncomingMessage, target: string) =>
    requests.push({ method, target, authorization: headers['proxy-authorization'] });

  const server = createServer((incoming, outgoing) => {
    const [, target, port = 80, path] = /^http:\/\/([^/:]+(?::(\d+))?)(.*)$/.exec(incoming.url) ?? [];
    if (!target) return outgoing.writeHead(400).end('A proxy needs an absolute URL.');
    record(incoming, target);
    const { method, headers } = incoming;
    const call = request({ host: '127.0.0.1', port, path, method, headers, agent: false }, (reply) => {
      pipeline(reply, outgoing.writeHead(reply.statusCode, reply.headers), ignoreBrokenLine);
    });
    call.on('error', () => outgoing.destroy());
    pipeline(incoming, call, ignoreBrokenLine);
  });
  server.on('connect', (incoming, socket, head) => {
    record(incoming, incoming.url);
    const tunnel = connect(Number(incoming.url.split(':').at(-1)), '127.0.0.1');
    tunnel.on('connect', () => socket.write('HTTP/1.1 200 Connection established\r\n\r\n'));
    tunnel.write(head);
    pipeline(socket, tunnel, socket, ignoreBrokenLine);
  });

  const { port, sockets } = await listenOnLoopback(server);
  return { url: `http://127.0.0.1:${port}`, requests, openSockets: () => sockets.size };
}
