import { homedir } from 'node:os';
import { resolve, sep } from 'node:path';
import { isUrl, parseS3Url } from '../../storage/location.js';
import { refuseNearMisses, type Typed } from '../options/near-miss.js';
import type { Document, Field } from './document.js';
import { ESCAPE, expandVariables, foreignPlaceholderIn, isForShell, malformedVariableIn } from './variables.js';
import type { Kind } from './vocabulary.js';

export const KEYS_CURE = 'Put them in a profile, or in the environment.';
const VARIABLE_CURE = `For a variable, export it and write $\{NAME}.`;

/** Turns the fields of a job file into what the library takes. */
export class Values {
  readonly #document: Document;
  readonly #folder: string;

  /** Relative paths start at `folder`. */
  constructor(document: Document, folder: string) {
    this.#document = document;
    this.#folder = folder;
  }

  read(kind: Kind, field: Field): unknown {
    const document = this.#document;
    switch (kind) {
      case 'switch':
        return this.#switch(field);
      case 'text':
        return this.#text(field);
      case 'patterns':
        return document.items(field).map((item) => this.expanded(item));
      case 'filters':
        return document.items(field).map((item) => this.#pairs(item, false));
      case 'pairs':
        // A tag or metadata may hold a template of its own.
        return document.hasFields(field)
          ? this.#pairs(field, true)
          : document.items(field).map((item) => this.expanded(item, true));
      case 'path':
        return this.#path(field);
      case 'location':
        return this.location(field);
      case 'locations':
        return document.items(field).map((item) => this.location(item));
    }
  }

  location(field: Field): string {
    const text = this.#place(field);
    if (isUrl(text)) this.#document.at(field, () => parseS3Url(text));
    else this.refuseNearMisses(field, { locations: [text], options: {} });
    return isUrl(text) ? text : this.#path(field);
  }

  refuseNearMisses(field: Field, job: Omit<Typed, 'folder'>): void {
    this.#document.at(field, () => refuseNearMisses({ ...job, folder: this.#folder }));
  }

  /** The text, with the values of variables put in. */
  expanded(field: Field, mayBeTemplate = false): string {
    const text = this.#document.text(field);
    const malformed = mayBeTemplate ? undefined : malformedVariableIn(text);
    if (malformed)
      this.#document.warn(
        field,
        `${malformed} is not a variable, and is used as it is written. ${VARIABLE_CURE} ${ESCAPE}`,
      );
    return this.#document.at(field, () => expandVariables(text, mayBeTemplate));
  }

  #place(field: Field): string {
    this.#document.refuseHardIndent(field);
    const text = this.#document.text(field);
    const found = foreignPlaceholderIn(text);
    if (found)
      this.#document.warn(field, `${found} is not expanded, and is used as part of the name. ${VARIABLE_CURE}`);
    return this.expanded(field);
  }

  /** Any other word is left for the option's own check. */
  #switch(field: Field): boolean | string {
    const word = this.expanded(field).trim();
    if (/^(true|yes|on)$/i.test(word)) return true;
    return /^(false|no|off)$/i.test(word) ? false : word;
  }

  #text(field: Field): string {
    const text = this.expanded(field);
    if (/endpoint/i.test(field.name) && text.includes('@')) {
      throw this.#document.mistake(field, `${field.name} cannot hold credentials`, KEYS_CURE);
    }
    return text;
  }

  #pairs(field: Field, mayBeTemplate: boolean): Record<string, string> {
    return Object.fromEntries(
      this.#document.fields(field).map((pair) => [pair.name, this.expanded(pair, mayBeTemplate)]),
    );
  }

  #path(field: Field): string {
    const text = this.#place(field);
    const refuse = (why: string, cure: string): Error => this.#document.mistake(field, `${field.name} ${why}`, cure);
    if (text.trim() === '' || /[\0\n]/.test(text)) throw refuse('is empty, or more than one line', 'Give one path.');
    if (isUrl(text) || isUrl(text.trimStart())) throw refuse('is not a local path', 'Check for spaces and typos.');
    if (text === '-') throw refuse('cannot be a stream in a job file', 'Write ./- for a file of that name.');
    if (isForShell(this.#document.text(field)))
      throw refuse('holds something that only a shell would expand', VARIABLE_CURE);
    if (/^~[^/\\]/.test(text)) {
      throw refuse('starts with ~USER, which only a shell would expand', 'Write the path in full.');
    }
    const path = text.startsWith('~') ? resolve(homedir(), `.${text.slice(1)}`) : resolve(this.#folder, text);
    const namesFolder = /(^|[/\\])\.{0,2}$/.test(text) && !path.endsWith(sep);
    return namesFolder ? path + sep : path;
  }
}
