import { usageError } from '../../common/errors.js';

/** As in a form: `+` is a space. Nothing if the text is not encoded so. */
export function formDecoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text.replaceAll('+', ' '));
  } catch {
    return undefined;
  }
}

export function encodedKey(text: string | undefined): string {
  if (!text) throw usageError('the event names no key');
  const key = formDecoded(text);
  if (key) return key;
  throw usageError(`the key ${text.slice(0, 200)} is not URL-encoded`, 'Write % as %25, + as %2B and a space as %20.');
}
