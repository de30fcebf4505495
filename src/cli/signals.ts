import { EXIT, type StopSignal } from './exit-code.js';

/** npm and other wrappers pass on the signal that the terminal has sent us too. */
const ECHO_MS = 50;

/** The first signal calls `stop`; a second ends the process at once. Returns a way to ask which came. */
export function stopOnSignal(stop: () => void): () => StopSignal | undefined {
  let first: { signal: StopSignal; at: number } | undefined;
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => {
      if (first && performance.now() - first.at > ECHO_MS) process.exit(EXIT[signal]);
      if (first) return;
      first = { signal, at: performance.now() };
      stop();
    });
  }
  return () => first?.signal;
}
