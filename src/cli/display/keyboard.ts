import type { Host } from './types.js';

/** In raw mode the terminal leaves these to us. */
const SIGNAL_KEYS: Readonly<Record<string, NodeJS.Signals>> = {
  '\x03': 'SIGINT',
  '\x1a': 'SIGTSTP',
  '\x1c': 'SIGQUIT',
};

export interface KeyHandlers {
  key(key: string): void;
  signal(signal: NodeJS.Signals): void;
}

/** Takes single keys from the terminal, until the function that it returns gives the terminal back. */
export function listenForKeys({ stdin }: Host, handlers: KeyHandlers): () => void {
  function onData(data: Buffer | string): void {
    const keys = String(data);
    const signal = [...keys].map((key) => SIGNAL_KEYS[key]).find(Boolean);
    if (signal) handlers.signal(signal);
    // More than one character at once is a paste or a function key.
    else if (keys.length === 1) handlers.key(keys);
  }

  // A terminal that has hung up fails every call. The work can go on without it.
  const ignore = (): void => {};
  stdin.on('error', ignore);
  stdin.setRawMode(true);
  stdin.on('data', onData).resume();
  return () => {
    stdin.off('data', onData).pause();
    stdin.setRawMode(false);
    stdin.off('error', ignore);
  };
}
