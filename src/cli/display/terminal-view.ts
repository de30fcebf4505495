import { createLogUpdate } from 'log-update';
import { frameOf } from './frame.js';
import { listenForKeys } from './keyboard.js';
import type { Host, ProgressView, Watched } from './types.js';

/** Nothing tells a job that it was brought to the foreground, or that its rate is falling because no byte moves. */
const POLL_MILLISECONDS = 1000;

/** Live bars on stderr, and the `p` key. A background job shows nothing and leaves the terminal alone. */
export class TerminalView implements ProgressView {
  readonly #work: Watched;
  readonly #host: Host;
  readonly #screen: ReturnType<typeof createLogUpdate>;
  readonly #stopWatchingSignals: () => void;
  readonly #poll: NodeJS.Timeout;
  #mayUseKeyboard: boolean;
  #releaseKeyboard: (() => void) | undefined;
  #isForeground: boolean;
  #isHidden = false;
  #isClosed = false;
  #isDrawn = false;

  constructor(work: Watched, host: Host, mayUseKeyboard: boolean) {
    this.#work = work;
    this.#host = host;
    this.#mayUseKeyboard = mayUseKeyboard;
    this.#isForeground = host.isForeground();
    // A cursor that is never hidden needs no restoring, whatever ends the process.
    this.#screen = createLogUpdate(host.stderr, { showCursor: true });
    this.#stopWatchingSignals = host.onEndSignal(() => {
      this.#mayUseKeyboard = false;
      this.#leaveTerminal();
    });
    this.#poll = setInterval(() => this.#refresh(), POLL_MILLISECONDS).unref();
    for (const event of ['started', 'progress', 'paused', 'resumed'] as const) work.on(event, this.#draw);
    host.stderr.on('resize', this.#draw);
    this.#draw();
  }

  hide(): void {
    this.#isHidden = true;
    this.#leaveTerminal();
  }

  show(): void {
    this.#isHidden = false;
    // A prompt may have been put in the background.
    this.#isForeground = this.#host.isForeground();
    this.#draw();
  }

  above(write: () => void): void {
    this.#erase();
    write();
    this.#draw();
  }

  close(): void {
    this.#isClosed = true;
    this.#leaveTerminal();
    this.#stopWatchingSignals();
    clearInterval(this.#poll);
    this.#host.stderr.off('resize', this.#draw);
  }

  readonly #draw = (): void => {
    const { state, progress } = this.#work;
    if (this.#isHidden || this.#isClosed || !this.#isForeground || (state !== 'running' && state !== 'paused')) return;
    if (this.#mayUseKeyboard) {
      this.#releaseKeyboard ??= listenForKeys(this.#host, {
        key: (key) => this.#onKey(key),
        signal: (signal) => this.#onSignalKey(signal),
      });
    }
    const { columns, rows } = this.#host.stderr;
    const scene = { progress, isPaused: state === 'paused', hasKeyboard: this.#mayUseKeyboard, columns, rows };
    this.#screen(frameOf(scene).join('\n'));
    this.#isDrawn = true;
  };

  #erase(): void {
    if (this.#isDrawn) this.#screen.clear();
    this.#isDrawn = false;
  }

  #leaveTerminal(): void {
    this.#erase();
    this.#releaseKeyboard?.();
    this.#releaseKeyboard = undefined;
  }

  #refresh(): void {
    this.#isForeground ||= this.#host.isForeground();
    this.#draw();
  }

  #onKey(key: string): void {
    if (key.toLowerCase() !== 'p') return;
    if (this.#work.state === 'paused') this.#work.resume();
    else this.#work.pause();
  }

  #onSignalKey(signal: NodeJS.Signals): void {
    this.#leaveTerminal();
    // After Ctrl-Z we may wake up in the background. After Ctrl-C the next one must work even if we hang.
    if (signal === 'SIGTSTP') this.#isForeground = false;
    else this.#mayUseKeyboard = false;
    this.#host.raise(signal);
  }
}
