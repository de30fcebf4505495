import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';

/** Nothing for a user without a home, as in some containers. */
export function defaultState(): string | undefined {
  const { XDG_STATE_HOME: base } = process.env;
  try {
    return join(base && isAbsolute(base) ? base : join(homedir(), '.local', 'state'), 'crossbucket');
  } catch {
    return undefined;
  }
}
