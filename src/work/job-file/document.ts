import {
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  visit,
  type YAMLError,
} from 'yaml';
import { blame, type CrossbucketError, usageError } from '../../common/errors.js';
import { hardIndentIn, type Slip, slipIn } from '../../common/yaml-slips.js';

const MAX_VALUES = 200_000;
const MAX_MERGE_DEPTH = 16;
const QUOTE = "Put a value that starts with one of * & ! [ { % @ in quotes, like '*.log'.";
const CURES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'Indent with spaces.',
  BAD_DQ_ESCAPE: 'Double each backslash, or in YAML use single quotes.',
  MULTILINE_IMPLICIT_KEY: 'Check for stray text, and for a plain space after each colon.',
  BAD_ALIAS: QUOTE,
  BAD_SCALAR_START: QUOTE,
  TAG_RESOLVE_FAILED: QUOTE,
};

/** A value of the file, with its name and the line that it stands on. */
export interface Field {
  name: string;
  line: number;
  node: Node | undefined;
}

/**
 * A YAML or JSON text, read piece by piece so that each mistake has a line. Every scalar stays as it was typed,
 * like the value of a flag: `no`, `010` and `1e3` are text.
 */
export class Document {
  readonly root: Field;
  readonly warnings = new Set<string>();
  readonly #file: string;
  readonly #text: string;
  /** It is taken for the cause of any mistake. */
  readonly #suspect: Slip | undefined;
  readonly #lines = new LineCounter();
  readonly #targets = new Map<Node, Node>();
  #valuesRead = 0;

  constructor(file: string, typed: string) {
    this.#file = file;
    const text = typed.replace(/\r\n?/g, '\n');
    this.#text = text;
    const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false, lineCounter: this.#lines };
    const document = parseDocument(text, options);
    const unreadable = text.search(/[\0\ufffd]/);
    if (unreadable >= 0)
      throw this.mistake(this.#lineAt(unreadable), 'this is not valid text', 'Save the file as UTF-8.');
    const slip = slipIn(text);
    if (slip && !slip.mayBeHarmless) throw this.mistake(slip, slip.message, slip.cure);
    this.#suspect = slip;
    const [error] = [...document.errors, ...document.warnings];
    if (error) {
      const message = error.code === 'MULTIPLE_DOCS' ? 'a second document starts here' : error.message;
      // Some messages go on to quote the file, which may hold a secret by mistake.
      throw this.mistake(this.#lineAt(error.pos[0]), message.replace(/: .*/s, ''), CURES[error.code]);
    }
    const anchors = new Map<string, Node>();
    visit(document, {
      Value: (_key, node) => void (node.anchor && anchors.set(node.anchor, node)),
      Alias: (_key, alias) => {
        const target = anchors.get(alias.source);
        if (!target) throw this.mistake(this.#lineAt(alias.range?.[0]), `*${alias.source} names no anchor`, QUOTE);
        this.#targets.set(alias, target);
      },
    });
    this.root = this.#field('the file', document.contents, document.contents);
  }

  mistake({ line }: Pick<Field, 'line'>, message: string, cure?: string): CrossbucketError {
    const shown = this.#suspect ?? { line, message, cure };
    return usageError(`${this.#file}, line ${shown.line}: ${shown.message}`, shown.cure);
  }

  warn({ line }: Pick<Field, 'line'>, text: string): void {
    this.warnings.add(`${this.#file}, line ${line}: ${text}`);
  }

  /** Gives an error of another check the line of this field. */
  place(field: Pick<Field, 'line'>, thrown: unknown): CrossbucketError {
    const { message, cure } = blame(thrown);
    return this.mistake(field, message, cure);
  }

  /** Runs such a check. */
  at<T>(field: Pick<Field, 'line'>, check: () => T): T {
    try {
      return check();
    } catch (error) {
      throw this.place(field, error);
    }
  }

  /** In order, with those merged in by `<<` first. Names that `fold` makes equal count as one. */
  fields(parent: Field, fold: (name: string) => string = String, depth = 0): Field[] {
    if (!isMap(parent.node)) throw this.mistake(parent, `${parent.name} must hold "name: value" pairs`);
    if (depth > MAX_MERGE_DEPTH) throw this.mistake(parent, '<< merges too deeply, or into itself');
    const own = new Map<string, Field>();
    const merged = new Map<string, Field>();
    for (const { key, value } of parent.node.items) {
      const field = this.#field(this.text(this.#field('a name', key, key)), value, key);
      const earlier = own.get(fold(field.name));
      if (earlier) throw this.mistake(field, `${field.name} is given twice`, `It is on line ${earlier.line} too.`);
      if (field.name !== '<<') {
        own.set(fold(field.name), field);
      } else {
        for (const each of this.items(field).flatMap((source) => this.fields(source, fold, depth + 1))) {
          if (!merged.has(fold(each.name))) merged.set(fold(each.name), each);
        }
      }
    }
    return [...[...merged].flatMap(([name, field]) => (own.has(name) ? [] : field)), ...own.values()];
  }

  /** One value counts as a list of one. */
  items(field: Field): Field[] {
    return isSeq(field.node) ? field.node.items.map((item) => this.#field(field.name, item, item)) : [field];
  }

  text(field: Field): string {
    const { name, node } = field;
    if (node && !isScalar(node)) throw this.mistake(field, `${name} must be a single value`, QUOTE);
    if (!node || this.isNull(field) || (node.type === 'PLAIN' && node.source === '')) {
      throw this.mistake(field, `${name} has no value`, 'Give one, in quotes if it starts with # or is null.');
    }
    return node.source ?? '';
  }

  /** YAML takes a no-break space for text, so a line that is indented with one would change a name or a pattern. */
  refuseHardIndent({ node }: Field): void {
    visit(node ?? null, {
      Scalar: (_key, { type, range }) => {
        const slip = type === 'PLAIN' && range && hardIndentIn(this.#text.slice(range[0], range[1]));
        if (!slip) return;
        const line = this.#lineAt(range[0]).line + slip.line - 1;
        throw usageError(`${this.#file}, line ${line}: ${slip.message}`, slip.cure);
      },
    });
  }

  isNull({ node }: Field): boolean {
    return isScalar(node) && node.type === 'PLAIN' && /^(~|null)$/i.test(node.source ?? '');
  }

  hasFields({ node }: Field): boolean {
    return isMap(node);
  }

  #field(name: string, value: unknown, written: unknown): Field {
    const { line } = this.#lineAt(isNode(written) ? written.range?.[0] : 0);
    if (++this.#valuesRead > MAX_VALUES) {
      throw this.mistake({ line }, `with its aliases the file holds more than ${MAX_VALUES} names and values`);
    }
    if (isAlias(value)) return { name, line, node: this.#targets.get(value) };
    return { name, line, node: isNode(value) ? value : undefined };
  }

  #lineAt(offset = 0): Pick<Field, 'line'> {
    return { line: Math.max(1, this.#lines.linePos(offset).line) };
  }
}
