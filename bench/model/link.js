import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { chunksOf, MiB } from './pattern.js';

/** The delay of a request, the speed of one connection, and a count of what passed. Zero is no limit. */
export class Link {
  traffic = { requests: 0, bytesIn: 0 };

  constructor({ latencyMs, bytesPerSecond }) {
    this.latencyMs = latencyMs;
    this.bytesPerMs = bytesPerSecond / 1000;
  }

  async admit() {
    this.traffic.requests++;
    if (this.latencyMs) await sleep(this.latencyMs);
  }

  /** A function to await for each chunk of one body. */
  pacer() {
    const began = performance.now();
    let passed = 0;
    return (bytes) => {
      passed += bytes;
      const early = this.bytesPerMs ? passed / this.bytesPerMs - (performance.now() - began) : 0;
      return early > 4 ? sleep(early) : undefined;
    };
  }

  async send(response, { status = 200, headers, body, segments = [] }) {
    response.writeHead(status, { 'content-length': Buffer.byteLength(body ?? ''), ...headers });
    const pace = this.pacer();
    const closed = new AbortController();
    if (segments.length > 0) response.once('close', () => response.writableFinished || closed.abort());
    for (const segment of segments) {
      for (const chunk of chunksOf(segment, this.bytesPerMs ? MiB / 4 : MiB)) {
        await pace(chunk.length);
        if (response.destroyed) return;
        if (!response.write(chunk) && chunk.length > 65_536) await once(response, 'drain', closed).catch(() => {});
      }
    }
    response.end(body);
  }
}
