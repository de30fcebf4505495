import { CrossbucketError, messageOf } from '../../common/errors.js';
import type { Credentials } from './settings.js';

const REFRESH_AHEAD_MS = 300_000;
const MIN_REFRESH_GAP_MS = 1000;

export type CredentialSource = () => Credentials | Promise<Credentials>;

/** Asks its source once for all requests, again shortly before expiry, and again when a server refuses. */
export class CredentialCache {
  readonly #source: CredentialSource;
  #current: Credentials | undefined;
  #refreshAt = 0;
  #loading: Promise<Credentials> | undefined;

  constructor(source: CredentialSource) {
    this.#source = source;
  }

  get(): Credentials | Promise<Credentials> {
    if (this.#current && Date.now() < this.#refreshAt) return this.#current;
    this.#loading ??= this.#load().finally(() => {
      this.#loading = undefined;
    });
    return this.#loading;
  }

  /** Many requests fail with the same stale credentials; only the first of them causes a refresh. */
  invalidate(stale: Credentials | undefined): void {
    if (stale === this.#current) this.#current = undefined;
  }

  async #load(): Promise<Credentials> {
    try {
      const fresh = { ...(await this.#source()) };
      if (!fresh.accessKeyId || !fresh.secretAccessKey) throw new Error('the access key or its secret is empty');
      this.#current = fresh;
    } catch (error) {
      if (!this.#current || lifeOf(this.#current) <= 0) throw credentialsError(error);
    }
    const life = lifeOf(this.#current);
    this.#refreshAt = Date.now() + Math.max(life - REFRESH_AHEAD_MS, life / 2, MIN_REFRESH_GAP_MS);
    return this.#current;
  }
}

function lifeOf({ expiration }: Credentials): number {
  return expiration ? new Date(expiration).getTime() - Date.now() : Number.POSITIVE_INFINITY;
}

/** Whether a service that hands out credentials was only busy or slow. */
export function isPassing(error: unknown): boolean {
  const { name = '', $metadata } = Object(error) as { name?: string; $metadata?: { httpStatusCode?: number } };
  return ($metadata?.httpStatusCode ?? 0) >= 500 || /^(Throttl|TooManyRequests|TimeoutError)/.test(name);
}

export function credentialsError(error: unknown): CrossbucketError {
  if (error instanceof CrossbucketError) return error;
  // A JSON parser quotes the text that it stumbled on, which here is a process's secrets.
  const reason = messageOf(error)
    .replace(/JSON.*|Unexpected token.*/s, 'JSON')
    .split('\n')[0];
  const message = reason?.endsWith('from any providers') ? 'no credentials' : `no credentials (${reason})`;
  return new CrossbucketError('NoCredentials', message, {
    action: isPassing(error) ? 'retry' : 'stop',
    cure: 'Name a profile, as in s3://PROFILE@bucket, set keys in the environment, or log in again.',
  });
}
