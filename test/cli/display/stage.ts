import { EventEmitter } from 'node:events';
import { PassThrough, Writable } from 'node:stream';
import { attachDisplay } from '../../../src/cli/display/index.js';

export const PROGRESS = {
  bytesDone: 512,
  bytesTotal: 2048,
  objectsDone: 1,
  objectsTotal: 4,
  discovering: false,
  bytesPerSecond: 256,
  etaSeconds: 6,
  active: [{ key: 'in/flight', size: 1024, bytesDone: 512, route: 'stream' }],
};

export const SUMMARY = { status: 'done', copied: 0, skipped: 0, deleted: 0, failed: 0, bytes: 0, seconds: 2 };

class FakeWork extends EventEmitter {
  state = 'running';
  progress = PROGRESS;
  pause = () => this.#become('paused', 'paused');
  resume = () => this.#become('running', 'resumed');
  abort = () => this.finish({ status: 'aborted' });
  finish = (summary) => this.#become(summary?.status ?? 'done', 'finished', { ...SUMMARY, ...summary });

  #become(state, ...event) {
    this.state = state;
    this.emit(...event);
  }
}

function sink(isTTY) {
  const stream = new Writable({
    write(chunk, _encoding, done) {
      stream.text += chunk;
      stream.writes++;
      done();
    },
  });
  return Object.assign(stream, { text: '', writes: 0 }, isTTY && { isTTY, columns: 80, rows: 24 });
}

/** A display on a work and a process that the test controls. */
export async function stage(options = {}, { terminal = false, ...overrides } = {}) {
  const stdin = Object.assign(new PassThrough(), { isTTY: terminal, isRaw: false });
  stdin.setRawMode = (isRaw) => Object.assign(stdin, { isRaw });
  const signals = new EventEmitter();
  const host = {
    stdin,
    stdout: sink(false),
    stderr: sink(terminal),
    env: {},
    raised: [],
    isForeground: () => true,
    stdoutIsPipe: () => false,
    raise: (signal) => host.raised.push(signal),
    onEndSignal(listener) {
      signals.once('end', listener);
      return () => signals.off('end', listener);
    },
    failExit: () => Object.assign(host, { exitFails: true }),
    ...overrides,
  };
  const work = new FakeWork();
  const display = await attachDisplay(work, { verb: 'cp', ...options }, host);
  return { ...host, host, work, display, signals };
}
