import { CrossbucketError } from '../common/errors.js';
import type { Proof, Standing } from '../plan/proof/standing.js';

export type { Proof };
export type Route = 'stream' | 'server' | 'rename';
export type RouteChoice = 'auto' | 'server' | 'stream';

export interface Outcome extends Standing {
  route: Route;
  size: number;
  /** The copy's, where the destination told it. */
  version?: string;
}

export function outcomeOf(route: Route, { proof, unproven }: Standing, size: number, version?: string): Outcome {
  return { route, proof, size, version, unproven };
}

export function unprovenError(what: string): CrossbucketError {
  return new CrossbucketError('Unproven', `${what}, and --require-proof is set`, {
    cure: 'Add --checksum, which reads the bytes where there is no checksum or ETag to compare.',
  });
}
