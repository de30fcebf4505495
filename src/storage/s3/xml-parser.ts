export interface Element {
  tagName: string;
  children: (Element | string)[];
}

/** Text; an end tag; a start tag, and the slash that makes it empty; CDATA; a comment or declaration. */
const TOKEN =
  /([^<]+)|<\/([\w:.-]+)\s*>|<([\w:.-]+)(?:\s[^<>]*?)?(\/?)>|<!\[CDATA\[(.*?)\]\]>|<!--.*?-->|<\?[^<>]*>/gsy;
const ENTITY = /&(?:#x([0-9a-fA-F]{1,6})|#(\d{1,7})|(amp|lt|gt|quot|apos));/g;
const NAMED: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const LAST_CODE_POINT = 0x10ffff;

/**
 * The root element; nothing unless the document is whole and its tags match. Fast XML libraries forgive a
 * document that is cut short, or loop on a damaged one, and strict ones refuse the control characters in keys.
 */
export function parseXml(text: string): Element | undefined {
  const open: Element[] = [];
  // `matchAll`, and unpacking a match as a list, each cost more than all else here.
  TOKEN.lastIndex = 0;
  for (let token = TOKEN.exec(text); token; token = TOKEN.exec(text)) {
    const { 1: characters, 2: closing, 3: opening, 4: empty, 5: cdata } = token;
    const parent = open.at(-1);
    if (characters !== undefined) {
      if (!parent && characters.trim() !== '') return undefined;
      parent?.children.push(unescaped(characters));
    } else if (cdata !== undefined) {
      parent?.children.push(cdata);
    } else if (opening !== undefined) {
      const element: Element = { tagName: opening, children: [] };
      parent?.children.push(element);
      open.push(element);
    }
    if (closing === undefined && !empty) continue;
    const closed = open.pop();
    if (closed?.tagName !== (closing ?? opening)) return undefined;
    if (open.length === 0) return text.slice(TOKEN.lastIndex).trim() === '' ? closed : undefined;
  }
  return undefined;
}

function unescaped(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(ENTITY, (entity: string, hex?: string, decimal?: string, name?: string) => {
    if (name) return NAMED[name] as string;
    const codePoint = hex ? Number.parseInt(hex, 16) : Number(decimal);
    return codePoint <= LAST_CODE_POINT ? String.fromCodePoint(codePoint) : entity;
  });
}
