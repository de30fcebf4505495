// A model of S3 that costs so little CPU that the client is what gets measured. It checks no signature.
// It runs as a child process of `startModel`, which steers it by messages.
import http from 'node:http';
import https from 'node:https';
import { Buckets } from './buckets.js';
import { countWrong } from './compare.js';
import { Link } from './link.js';
import { errorReply } from './replies.js';
import { operationFor } from './routes.js';

const settings = JSON.parse(process.argv[2]);
const link = new Link(settings.link);
const buckets = new Buckets();

async function answer(request) {
  const [, name, path, search] = /^\/([^/?]*)\/?([^?]*)\??(.*)$/s.exec(request.url);
  const [key, query] = [decodeURIComponent(path), new URLSearchParams(search)];
  const account = /Credential=([^/]+)/.exec(request.headers.authorization ?? '')?.[1];
  await link.admit();
  const bucket = buckets.openedBy(account, name);
  return operationFor(request, key, query)({ request, link, buckets, account, bucket, key, query });
}

async function serve(request, response) {
  const reply = await answer(request).catch(errorReply);
  request.resume();
  await link.send(response, reply);
}

let loopUse = performance.eventLoopUtilization();

const commands = {
  /** Works out a full bucket's ETags, so that the first contender does not wait for them. */
  warm(name) {
    const bucket = buckets.named(name);
    for (let index = 0; index < Math.min(bucket.length, 1000); index++) bucket.get(bucket.keyAt(index));
  },
  drop: (name) => buckets.drop(name),
  countWrong: (source, copy) => countWrong(buckets.named(source), buckets.named(copy)),
  takeTraffic() {
    const { traffic } = link;
    link.traffic = { requests: 0, bytesIn: 0 };
    const serverSeconds = performance.eventLoopUtilization(loopUse).active / 1000;
    loopUse = performance.eventLoopUtilization();
    return { ...traffic, serverSeconds };
  },
};

const options = { keepAliveTimeout: 60_000, requestTimeout: 0, ...settings.tls };
const server = (settings.tls ? https : http).createServer(options, serve);
server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }, () => process.send({ result: server.address().port }));
process.on('message', ([command, ...args]) => process.send({ result: commands[command](...args) }));
process.on('disconnect', () => process.exit());
