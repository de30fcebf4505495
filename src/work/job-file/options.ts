import { asDefault, type Filter } from '../../plan/selection.js';
import { isExpectation } from '../options/attributes.js';
import { deletes, readSettings } from '../options/settings.js';
import type { Verb } from '../options/table.js';
import type { Document, Field } from './document.js';
import { KEYS_CURE, type Values } from './values.js';
import { ESCAPE, malformedVariableIn } from './variables.js';
import { FILE_OPTIONS, type FileOption, fold } from './vocabulary.js';

const SECRET = /accesskey|secret|token|password|credential/;

/** An option as the file gives it. One without a value takes back a default. */
export interface Given extends FileOption {
  line: number;
  value: unknown;
  /** Why a job that deletes must not go by it. */
  doubt?: Error;
}

/** Reads and checks each option by itself. Without a `job` they are defaults, and may be any verb's. */
export function readOptions(
  document: Document,
  values: Values,
  parent: Field | undefined,
  job?: { verb: Verb; defaults: Given[] },
): Given[] {
  if (!parent || document.isNull(parent)) return [];
  return document.fields(parent, fold).map((field) => {
    const option = FILE_OPTIONS.get(fold(field.name));
    if (!option) {
      throw unknownName(document, field, 'an option', 'The options are the flags in crossbucket COMMAND --help.');
    }
    if (option.isVerbatim) document.refuseHardIndent(field);
    // Any other null may be a template's slip, and a lost limit or filter would delete too much.
    const takesBack = document.isNull(field) && job?.defaults.some(({ name }) => name === option.name);
    const value = takesBack ? undefined : values.read(option.kind, field);
    if (option.name === 'include' && (value as unknown[] | undefined)?.length === 0) {
      throw document.mistake(field, 'an empty include would select everything', 'Add a pattern, or leave it out.');
    }
    document.at(field, () => readSettings(job?.verb ?? (option.verbs[0] as Verb), { [option.name]: value }, [], true));
    return { ...option, line: field.line, value, doubt: takesBack ? undefined : doubtOn(document, option, field) };
  });
}

/** With a mistyped variable, an option that is to spare objects would spare none. */
function doubtOn(document: Document, option: FileOption, field: Field): Error | undefined {
  for (const sparing of sparingFields(document, option, field)) {
    const malformed = malformedVariableIn(document.text(sparing));
    if (!malformed) continue;
    const problem = `${malformed} is not a variable, so the job could delete what ${sparing.name} is to spare`;
    return document.mistake(sparing, problem, `Write $\{NAME} or $\{NAME:-default}. ${ESCAPE}`);
  }
  return undefined;
}

function sparingFields(document: Document, { name }: FileOption, field: Field): Field[] {
  if (name === 'exclude' || name === 'startAfter') return document.items(field);
  const filters = name === 'filters' ? document.items(field).flatMap((item) => document.fields(item)) : [];
  return filters.filter((filter) => filter.name === 'exclude');
}

/** A job's own options replace the defaults, except that both their patterns apply. */
export function joinOptions(
  document: Document,
  { verb, locations }: { verb: Verb; locations: string[] },
  defaults: Given[],
  own: Given[],
): Record<string, unknown> {
  const isReplaced = (shared: Given): boolean =>
    own.some(({ name, value }) => name === shared.name && (value === undefined || !isPattern(shared)));
  const offered = defaults.filter((each) => each.verbs.includes(verb) && !isReplaced(each));
  const comparesAttributes = [...offered, ...own].some(({ name, value }) => name === 'attributes' && value);
  // Defaults that shape copies say nothing to a comparison of bytes alone.
  const shared = offered.filter(({ name }) => verb !== 'verify' || comparesAttributes || !isExpectation(name));
  const options: Record<string, unknown> = {};
  let conflict: Error | undefined;
  for (const given of [...shared, ...own]) {
    if (given.value === undefined || isPattern(given)) continue;
    options[given.name] = given.value;
    try {
      readSettings(verb, options);
      conflict = undefined;
    } catch (error) {
      conflict ??= document.place(given, error);
    }
  }
  if (conflict) throw conflict;
  const doubt = [...shared, ...own].find((given) => given.doubt)?.doubt;
  if (doubt && deletes(verb, options)) throw doubt;
  const filters = joinFilters(shared, own);
  if (filters.length === 0) return options;
  document.at([...own, ...shared].find(isPattern) as Given, () =>
    readSettings(verb, { ...options, filters }, locations),
  );
  return { ...options, filters };
}

/** The two lists are judged apart. Their order, and the exclude in front, only keep the job's name in its journal. */
function joinFilters(defaults: Given[], given: Given[]): Filter[] {
  const shared = defaults.filter(isPattern).flatMap(filtersOf).map(asDefault);
  const own = given.filter(isPattern).flatMap(filtersOf);
  const onlyIncludes = shared.length > 0 && own.length > 0 && own.every((filter) => 'include' in filter);
  return [...(onlyIncludes ? [{ exclude: '*' }] : []), ...own, ...shared];
}

function filtersOf({ name, kind, value = [] }: Given): Filter[] {
  return kind === 'filters'
    ? (value as Filter[])
    : (value as string[]).map((pattern) => ({ [name]: pattern }) as Filter);
}

export function unknownName(document: Document, field: Field, what: string, cure: string): Error {
  const folded = fold(field.name);
  if (SECRET.test(folded)) return document.mistake(field, 'a job file cannot hold credentials', KEYS_CURE);
  const meant = FILE_OPTIONS.get(folded.slice(0, -1));
  const hint = FILE_OPTIONS.has(folded)
    ? 'It belongs under options or defaults.'
    : meant && `Did you mean ${meant.name}?`;
  return document.mistake(field, `"${field.name}" is not ${what}`, hint ?? cure);
}

/** Other lists, such as grants, are only written like patterns. */
function isPattern({ name }: FileOption): boolean {
  return name === 'include' || name === 'exclude' || name === 'filters';
}
