import { usageError } from '../common/errors.js';
import { isFields, parseJson } from './json.js';
import type { Command, Defaults } from './types.js';

export function defaultsInEnvironment(): Defaults {
  const read = (name: string): string | undefined => process.env[`CROSSBUCKET_${name}`]?.trim() || undefined;
  const options = parseJson(read('OPTIONS') ?? '{}');
  if (!isFields(options)) {
    throw usageError('CROSSBUCKET_OPTIONS is not a JSON object', 'Write it like {"storageClass":"STANDARD_IA"}.');
  }
  const state = read('STATE');
  return {
    command: read('COMMAND') as Command | undefined,
    source: read('SOURCE'),
    destination: read('DESTINATION'),
    options: { ...options, ...(state && { state }) },
  };
}
