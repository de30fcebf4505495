import { KiB, MiB } from '../../common/units.js';

export interface OutputHooks {
  /** Wraps each write to a terminal. */
  onScreen(write: () => void): void;
  /** Called when a slow reader has fallen far behind, and again when it has caught up. */
  congested(isCongested: boolean): void;
  /** Called once; whatever is written afterwards is dropped. */
  broken(error: Error): void;
}

const BATCH_LENGTH = 64 * KiB;
const BATCH_MILLISECONDS = 50;
const BACKLOG_LENGTH = 4 * MiB;

/** Gathers lines into few writes. */
export class Output {
  readonly #stream: NodeJS.WriteStream;
  readonly #hooks: OutputHooks;
  #pending = '';
  #timer: NodeJS.Timeout | undefined;
  #isHeld = false;
  #isBroken = false;
  #isCongested = false;

  constructor(stream: NodeJS.WriteStream, hooks: OutputHooks) {
    this.#stream = stream;
    this.#hooks = hooks;
    stream.on('drain', () => this.#checkBacklog());
    // Stays for good: the error of the last write arrives after the work has finished.
    stream.on('error', (error) => {
      if (this.#isBroken) return;
      this.#isBroken = true;
      this.#pending = '';
      hooks.broken(error);
      this.#checkBacklog();
    });
  }

  write(text: string): void {
    if (this.#isBroken) return;
    this.#pending += text;
    if (this.#pending.length >= BATCH_LENGTH) this.flush();
    else this.#timer ??= setTimeout(() => this.flush(), BATCH_MILLISECONDS);
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#pending !== '' && !this.#isHeld) {
      // As bytes: a string that waits for a slow reader would keep each of its pieces alive.
      const bytes = Buffer.from(this.#pending);
      this.#pending = '';
      if (this.#stream.isTTY) this.#hooks.onScreen(() => this.#stream.write(bytes));
      else this.#stream.write(bytes);
    }
    this.#checkBacklog();
  }

  /** Keeps lines off a terminal until `release`, so that they do not run into a prompt. */
  hold(): void {
    this.flush();
    this.#isHeld = this.#stream.isTTY === true;
  }

  release(): void {
    this.#isHeld = false;
    this.flush();
  }

  #checkBacklog(): void {
    const backlog = this.#isBroken ? 0 : this.#pending.length + this.#stream.writableLength;
    const isCongested = backlog > BACKLOG_LENGTH;
    if (isCongested === this.#isCongested) return;
    this.#isCongested = isCongested;
    this.#hooks.congested(isCongested);
  }
}
