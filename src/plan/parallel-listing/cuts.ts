import { compareKeys } from '../../common/keys.js';
import { Odometer } from './odometer.js';
import type { Sample } from './sample.js';

const MAX_KEY_BYTES = 1024;
const UNFIT_TO_SEND = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}].*/su;
const PAGES_MEASURED = 5;
/** A range a little short of a page ends with its first request; one a little over takes two. */
const PERCENT_OF_PAGE = 90n;

interface Stretch {
  prefix: string;
  after: string;
  upTo: string | undefined;
}

/**
 * Guesses where the next pages will start, up to `count` of them, all inside the stretch and in order.
 * A guess is repeated for each further page that is expected after it but whose start cannot be spelled.
 * A bad guess costs a request, never a key.
 */
export function guessCuts(samples: Sample[], { prefix, after, upTo }: Stretch, count: number): string[] {
  const odometer = new Odometer(samples, after, prefix.length);
  const spans = samples.slice(-PAGES_MEASURED).map(({ first, last }) => {
    return odometer.numberOf(last) - odometer.numberOf(first);
  });
  // The median, as a page that crosses to another folder says little of those inside it.
  const span = spans.sort((a, b) => Number(a - b))[(spans.length - 1) >> 1] ?? 0n;
  if (span <= 0n) return [];

  const start = odometer.numberOf(after);
  const cuts: string[] = [];
  for (let step = 1n; step <= count; step++) {
    const guess = odometer.keyOf(start + (step * span * PERCENT_OF_PAGE) / 100n);
    if (guess === undefined) break;
    const cut = fitToSend(guess, prefix);
    if (compareKeys(cut, after) <= 0 || (upTo !== undefined && compareKeys(cut, upTo) >= 0)) break;
    if (compareKeys(cut, cuts.at(-1) ?? after) >= 0) cuts.push(cut);
  }
  return cuts;
}

function fitToSend(key: string, prefix: string): string {
  const text = prefix + key.slice(prefix.length).replace(UNFIT_TO_SEND, '');
  if (Buffer.byteLength(text) <= MAX_KEY_BYTES) return text;
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(MAX_KEY_BYTES)).read);
}
