import { readSettings } from '../options/settings.js';
import type { Verb } from '../options/table.js';
import type { Document, Field } from './document.js';
import { KEYS_CURE, type Values } from './values.js';
import { FILE_OPTIONS, type FileOption, fold } from './vocabulary.js';

const SECRET = /accesskey|secret|token|password|credential/;

/** An option as the file gives it. One without a value takes back a default. */
export interface Given extends FileOption {
  line: number;
  value: unknown;
}

/** Reads and checks each option by itself. Without a verb they are defaults, and may be any verb's. */
export function readOptions(document: Document, values: Values, parent: Field | undefined, verb?: Verb): Given[] {
  if (!parent || document.isNull(parent)) return [];
  return document.fields(parent, fold).map((field) => {
    const option = FILE_OPTIONS.get(fold(field.name));
    if (!option)
      throw unknownName(document, field, 'an option', 'The options are the flags in crossbucket COMMAND --help.');
    const value = document.isNull(field) ? undefined : values.read(option.kind, field);
    try {
      readSettings(verb ?? (option.verbs[0] as Verb), { [option.name]: value });
    } catch (error) {
      throw document.place(field, error);
    }
    return { ...option, line: field.line, value };
  });
}

/** A job's own options replace the defaults, except that its patterns come after theirs. */
export function joinOptions(document: Document, verb: Verb, defaults: Given[], own: Given[]): Record<string, unknown> {
  const isReplaced = (shared: Given): boolean =>
    own.some(({ name, value }) => name === shared.name && (value === undefined || !isPattern(shared)));
  const all = [...defaults.filter((shared) => shared.verbs.includes(verb) && !isReplaced(shared)), ...own];
  const options: Record<string, unknown> = {};
  let filters: unknown[] = [];
  let conflict: Error | undefined;
  for (const given of all) {
    const { name, kind, value } = given;
    if (value === undefined) continue;
    if (!isPattern(given)) options[name] = value;
    else filters = filters.concat((value as unknown[]).map((each) => (kind === 'filters' ? each : { [name]: each })));
    try {
      readSettings(verb, options);
      conflict = undefined;
    } catch (error) {
      conflict ??= document.place(given, error);
    }
  }
  if (conflict) throw conflict;
  return filters.length > 0 ? { ...options, filters } : options;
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

function isPattern({ kind }: FileOption): boolean {
  return kind === 'patterns' || kind === 'filters';
}
