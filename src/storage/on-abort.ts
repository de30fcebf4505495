import type { Call } from './storage.js';

/** A call that can tell of its abort without making a signal, which costs as much as a tenth of a small copy. */
export interface WatchableCall extends Call {
  /** Throws if it is aborted already. Returns how to stop listening. */
  onAbort(listener: (reason: Error) => void): () => void;
}

/** Throws if the call is aborted already. Returns how to stop listening. */
export function onAbort(call: Call | WatchableCall, listener: (reason: Error) => void): () => void {
  if ('onAbort' in call) return call.onAbort(listener);
  const { signal } = call;
  const tell = (): void => listener(signal.reason);
  signal.throwIfAborted();
  signal.addEventListener('abort', tell);
  return () => signal.removeEventListener('abort', tell);
}
