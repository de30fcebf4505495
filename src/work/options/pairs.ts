import { usageError } from '../../common/errors.js';
import { text, wrong } from './readers.js';

type Entry = [name: string, value: unknown];

const NEXT_NAME = String.raw`\s*,\s*(?=[\p{L}\p{N}_.#/:-]+\s*@?=)`;
const QUOTED = String.raw`\s*"((?:\\"|[^"])*)"|\s*'((?:\\'|[^'])*)'`;
/** A comma ends a value only if a further `name=` follows, so `note=a,b` is one value. */
const FIELD = new RegExp(String.raw`([^=]+)=(?:${QUOTED}|((?:\\,|[^])*?))(?:${NEXT_NAME}|$)`, 'guy');
const PAIR_OF_PAIRS = /^([^=]+)=([\w.-]+=[^=,].*)$/s;
const MAX_LENGTH = 32_768;

/** An object is taken as it is. A text is `aws`'s shorthand or JSON. */
export function pairs(value: unknown, flag: string): Record<string, string> {
  const isObject = typeof value === 'object' && !Array.isArray(value);
  const entries = isObject ? Object.entries(value as object) : [value].flat().flatMap((each) => entriesIn(each, flag));
  const isPair = ([name, field]: Entry): boolean =>
    name !== '' && ['string', 'number', 'boolean'].includes(typeof field);
  if (!entries.every(isPair)) throw wrong(flag, 'written as name=value');
  return Object.fromEntries(entries.map(([name, field]) => [name, String(field)]));
}

/** Metadata travels in headers, which are safe only for ASCII; S3 reads other text in the form of RFC 2047. */
export function metadata(value: unknown, flag: string): Record<string, string> {
  const entries = Object.entries(pairs(value, flag)).map(([name, field]) => {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) {
      throw usageError(`${flag}: "${name}" cannot be a name`, 'Use letters, digits and hyphens.');
    }
    return [
      name.toLowerCase(),
      /^[ -~]*$/.test(field) ? field : `=?UTF-8?B?${Buffer.from(field).toString('base64')}?=`,
    ];
  });
  return Object.fromEntries(entries);
}

function entriesIn(value: unknown, flag: string): Entry[] {
  const typed = text(value, flag);
  if (typed.length > MAX_LENGTH) throw wrong(flag, `at most ${MAX_LENGTH} characters`);
  if (typed.trimStart().startsWith('{')) return entriesInJson(typed, flag);
  const entries = [...typed.matchAll(FIELD)].map(([, name = '', double, single, plain]): Entry => {
    const field = double?.replaceAll('\\"', '"') ?? single?.replaceAll("\\'", "'") ?? plain?.replaceAll('\\,', ',');
    return [name.trim(), field];
  });
  if (entries.length === 0) throw wrong(flag, 'written as name=value');
  const repeated = entries.find(([name], index) => entries.findIndex(([other]) => other === name) < index);
  if (!repeated) return entries;
  // No list of fields repeats a name, but one value with pairs of its own may, as in `owner=CN=bob,OU=a,OU=b`.
  const [, name, whole] = PAIR_OF_PAIRS.exec(typed) ?? [];
  if (name && name.trim() !== repeated[0]) return [[name.trim(), whole]];
  throw usageError(`${flag}: "${repeated[0]}" is given twice`, 'Put a value that holds a comma in quotes.');
}

function entriesInJson(typed: string, flag: string): Entry[] {
  try {
    return Object.entries(JSON.parse(typed));
  } catch {
    throw usageError(
      `${flag} is not valid JSON`,
      'Check that the shell has kept its quotes, or write it like a=1,b=2.',
    );
  }
}
