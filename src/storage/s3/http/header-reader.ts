import type { Headers } from '../wire.js';

const SPACE = 0x20;
const TAB = 0x09;

/** Reads the headers of one server's replies. Most name the same ones in the same order, which spares making each name anew. */
export class HeaderReader {
  /** By line, from the last reply: the name as it was sent, with its colon, and in lower case. */
  readonly #labels: string[] = [];
  readonly #names: string[] = [];

  /** `head` ends with the line break of its last header, and `from` is where the first begins. */
  read(head: string, from: number): Headers {
    const headers: Headers = {};
    for (let at = from, line = 0; at < head.length; line++) {
      const end = head.indexOf('\r\n', at);
      const known = this.#labels[line];
      const label = known !== undefined && head.startsWith(known, at) ? known : this.#learn(head.slice(at, end), line);
      const name = this.#names[line] as string;
      const value = withoutPadding(head, at + label.length, end);
      headers[name] = Object.hasOwn(headers, name) && headers[name] !== value ? `${headers[name]},${value}` : value;
      at = end + 2;
    }
    return headers;
  }

  #learn(text: string, line: number): string {
    const colon = text.indexOf(':');
    if (colon < 1) throw new Error('a header of the reply is damaged');
    const label = text.slice(0, colon + 1);
    this.#labels[line] = label;
    this.#names[line] = text.slice(0, colon).toLowerCase();
    return label;
  }
}

/** `trim` would also take the byte A0, which ends some characters in UTF-8. */
function withoutPadding(text: string, from: number, to: number): string {
  let start = from;
  let end = to;
  while (start < end && isPadding(text.charCodeAt(start))) start++;
  while (end > start && isPadding(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

function isPadding(code: number): boolean {
  return code === SPACE || code === TAB;
}
