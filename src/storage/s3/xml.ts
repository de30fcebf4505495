import { malformedError } from '../../common/errors.js';
import { MiB } from '../../common/units.js';
import { wholeIfArrived } from '../direct-body.js';
import type { Reply } from './wire.js';
import type { Element } from './xml-parser.js';

/** A full page of the longest keys, URL-encoded, is about 4 MiB. */
const MAX_DOCUMENT_SIZE = 16 * MiB;

export async function chunksOfReply({ body }: Pick<Reply, 'body'>): Promise<Buffer[]> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    chunks.push(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length));
    size += chunk.length;
    if (size > MAX_DOCUMENT_SIZE) throw malformedError('the reply is far too long for an S3 document');
  }
  return chunks;
}

export async function textOfReply(reply: Pick<Reply, 'body'>): Promise<string> {
  return (wholeIfArrived(reply.body) ?? Buffer.concat(await chunksOfReply(reply))).toString();
}

export function childrenOf(parent: Element | undefined, name: string): Element[] {
  return (parent?.children ?? []).filter((child): child is Element => isNamed(child, name));
}

export function textOf(parent: Element | undefined, name: string): string | undefined {
  const children = parent?.children.find((child): child is Element => isNamed(child, name))?.children;
  if (children?.length === 1 && typeof children[0] === 'string') return children[0];
  return children?.filter((child) => typeof child === 'string').join('');
}

export function requiredText(parent: Element, name: string): string {
  const text = textOf(parent, name);
  if (!text) throw malformedError(`the reply's ${parent.tagName} has no ${name}`);
  return text;
}

export function requiredCount(parent: Element, name: string): number {
  const text = requiredText(parent, name).trim();
  if (!/^\d{1,15}$/.test(text)) throw malformedError(`the reply's ${name} is not a number`);
  return Number(text);
}

/** Nothing for a field that has no value. */
export function field(name: string, value: string | number | undefined): string {
  if (value === undefined) return '';
  return `<${name}>${String(value).replace(/[&<>"'\r\n\t]/g, (char) => `&#${char.charCodeAt(0)};`)}</${name}>`;
}

export function xmlDocument(root: string, content: string): Buffer {
  return Buffer.from(`<${root} xmlns="http://s3.amazonaws.com/doc/2006-03-01/">${content}</${root}>`);
}

function isNamed(child: Element | string, name: string): boolean {
  return typeof child === 'object' && child.tagName === name;
}
