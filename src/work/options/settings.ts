import { usageError } from '../../common/errors.js';
import type { Criteria, Filter } from '../../plan/selection.js';
import type { SideFlags } from '../../storage/location.js';
import { assertComparable } from './attributes.js';
import { flagOf, LOG_PATH } from './names.js';
import { assertOneMoment, NOT_OF_THE_PAST } from './past.js';
import { readPatterns } from './patterns.js';
import type { Reader } from './readers.js';
import { Roots } from './roots.js';
import { OPTIONS, type ReadValues, SIDE, type Verb } from './table.js';
import { assertWatchable } from './watching.js';

/** The options of a job, checked and read. */
export interface Settings extends Omit<ReadValues, keyof Criteria | 'include' | 'exclude'> {
  verb: Verb;
  criteria: Criteria;
  sides: Record<'both' | 'source' | 'dest', SideFlags>;
  /** What tells this job's selection from another's. Ages stand as typed, since they move with the clock. */
  identity: unknown;
  /** About options that may not do what was meant. */
  warnings: string[];
}

const EXCLUSIVE = [
  ['checksum', 'sizeOnly'],
  ['deep', 'sizeOnly'],
  ['acl', 'grants'],
  ['job', 'olderThan'],
  ['gzip', 'gunzip'],
  ['gzip', 'transform'],
  ['gunzip', 'transform'],
  ['delete', 'filesFrom'],
  ['delete', 'also'],
  ['versionId', 'recursive'],
  ['versionId', 'filesFrom'],
  ['versions', 'filesFrom'],
] as const;
const OVERRULED_BY_PRESERVE = [
  ['storageClass', 'storage-class'],
  ['acl', 'acl'],
  ['grants', 'acl'],
] as const;
/** A history is replayed whole and as it is, or its last version would be the wrong one. */
const NOT_IN_A_REPLAY = [
  'versionId',
  'attributes',
  'delete',
  'also',
  'overwrite',
  'sizeOnly',
  'gzip',
  'gunzip',
  'transform',
  'newerThan',
  'olderThan',
  'minSize',
  'maxSize',
] as const;

export { flagOf };

/** An option that is not known is refused: a misspelt `dryRun` must not become a real run. With `isPart`, others may be missing. */
export function readSettings(
  verb: Verb,
  options: object,
  locations: readonly unknown[] = [],
  isPart = false,
): Settings {
  if (typeof options !== 'object' || options === null) throw usageError('the options must be an object');
  const values: Record<string, unknown> = {};
  const sides: Settings['sides'] = { both: {}, source: {}, dest: {} };
  const filters: Filter[] = [];
  for (const [name, value] of Object.entries(options)) {
    if (isUnset(value)) continue;
    const [side, setting] = sideSetting(name);
    const reader = readerOf(verb, name);
    if (!reader) throw unknownOption(verb, name);
    const read = reader(value, flagOf(name));
    if (setting) Object.assign(sides[side], { [setting]: read });
    else if (['include', 'exclude', 'filters'].includes(name)) filters.push(...(read as Filter[]));
    else values[name] = read;
  }
  const { newerThan, olderThan, minSize, maxSize, startAfter, stopAt, ...rest } = values as ReadValues;
  assertConsistent(verb, values);
  assertOneMoment(values);
  assertComparable(verb, values, isPart);
  assertWatchable(values, isPart);
  const typed = options as Record<string | symbol, unknown>;
  const asTyped = { filters, newerThan, olderThan, minSize, maxSize, startAfter: startAfter || undefined, stopAt };
  const identity = {
    ...asTyped,
    newerThan: typed.newerThan,
    olderThan: typed.olderThan,
    filesFrom: rest.filesFrom,
    versions: rest.versions || undefined,
    versionId: rest.versionId,
    at: rest.at && (rest.at.age === undefined ? rest.at.time : { age: rest.at.age }),
  };
  const log = typed[LOG_PATH] as string | undefined;
  const roots = new Roots(filters.length > 0 || log ? locations : []);
  const { warnings, ...patterns } = readPatterns(filters, roots, deletes(verb, rest));
  const criteria = { ...asTyped, ...patterns, ...(log && { ownNames: roots.namesOfFile(log) }) };
  const sse = rest.sse ?? (rest.sseKmsKeyId ? 'aws:kms' : undefined);
  return { ...rest, sse, verb, criteria, sides, identity, warnings };
}

export function readerOf(verb: Verb, name: string): Reader<unknown> | undefined {
  const [, setting] = sideSetting(name);
  const readers: Record<string, Reader<unknown>> = OPTIONS[verb];
  if (setting) return SIDE[setting];
  return Object.hasOwn(readers, name) ? readers[name] : undefined;
}

function isUnset(value: unknown): boolean {
  return value === undefined || value === null || (Array.isArray(value) && value.length === 0);
}

function sideSetting(name: string): [keyof Settings['sides'], keyof SideFlags | undefined] {
  const [, side, first = '', rest = ''] = /^(source|dest)([A-Z])(.*)$/.exec(name) ?? [];
  const setting = side ? first.toLowerCase() + rest : name;
  return [
    (side ?? 'both') as keyof Settings['sides'],
    Object.hasOwn(SIDE, setting) ? (setting as keyof SideFlags) : undefined,
  ];
}

function unknownOption(verb: Verb, name: string): Error {
  const verbs = Object.entries(OPTIONS).flatMap(([other, readers]) => (Object.hasOwn(readers, name) ? other : []));
  if (verbs.length > 0) {
    return usageError(
      `${flagOf(name)} is not an option of ${verb}`,
      (name === 'at' && NOT_OF_THE_PAST[verb]) || `It belongs to ${verbs.join(', ')}.`,
    );
  }
  const folded = name.replace(/[-_]/g, '').toLowerCase();
  const meant = Object.keys({ ...SIDE, ...OPTIONS[verb] }).find((known) =>
    [folded, folded.slice(0, -1)].includes(known.toLowerCase()),
  );
  return usageError(`"${name}" is not an option`, meant && `Did you mean ${meant}?`);
}

function assertConsistent(verb: Verb, values: ReadValues): void {
  const ofReplay = verb === 'list' ? [] : NOT_IN_A_REPLAY.map((name) => ['versions', name] as const);
  for (const [one, other] of [...EXCLUSIVE, ...ofReplay]) {
    if (values[one] && values[other]) {
      throw usageError(`${flagOf(one)} and ${flagOf(other)} cannot be used together`, 'Leave one out.');
    }
  }
  for (const [name, property] of OVERRULED_BY_PRESERVE) {
    if (values[name] && values.preserve?.includes(property)) {
      throw usageError(`${flagOf(name)} and --preserve ${property} cannot be used together`, 'Leave one out.');
    }
  }
  const { memory = Infinity, bufferSize = 0, minSize = 0, maxSize = Infinity, sse, sseKmsKeyId } = values;
  if (2 * bufferSize > memory) throw usageError('--memory must hold two buffers', 'Raise it, or lower --buffer-size.');
  if (minSize > maxSize) throw usageError('--min-size is above --max-size, which selects nothing');
  if (sse === 'AES256' && sseKmsKeyId) throw usageError('--sse-kms-key-id needs --sse aws:kms');
}

export function deletes(verb: Verb, options: { delete?: unknown }): boolean {
  return verb === 'remove' || verb === 'move' || options.delete === true;
}
