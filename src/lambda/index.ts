import { supplyRequire } from './bundled.js';
import { defaultsInEnvironment } from './environment.js';
import { handlerWith } from './handler.js';
import type { Defaults, Handler } from './types.js';

export type { Defaults, Handler, JobEvent, JobResult } from './types.js';

supplyRequire();

/** A handler for jobs, S3 notifications, Batch Operations and Distributed Map items. What an event leaves out comes from `defaults`. */
export function createHandler(defaults: Defaults = {}): Handler {
  return handlerWith(() => defaults);
}

/** Takes its defaults from the `CROSSBUCKET_…` variables of the environment. */
export const handler: Handler = handlerWith(defaultsInEnvironment);
