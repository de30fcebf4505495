import { compareKeys } from '../../common/keys.js';
import { Odometer } from './odometer.js';
import type { Sample } from './sample.js';

const MAX_KEY_BYTES = 1024;
const UNFIT_TO_SEND = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}].*/su;
const PAGES_MEASURED = 5;
/** A range a little short of a page ends with its first request; one a little over takes two. */
const PERCENT_SHORT = { least: 1n, most: 10n };
const MARGIN_PER_SPREAD = 3n;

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
  const stride = strideOf(spans);
  if (stride <= 0n) return [];

  const start = odometer.numberOf(after);
  const cuts: string[] = [];
  for (let step = 1n; step <= count; step++) {
    const guess = odometer.keyOf(start + (step * stride) / 100n);
    if (guess === undefined) break;
    const cut = fitToSend(guess, prefix);
    if (compareKeys(cut, after) <= 0 || (upTo !== undefined && compareKeys(cut, upTo) >= 0)) break;
    if (compareKeys(cut, cuts.at(-1) ?? after) >= 0) cuts.push(cut);
  }
  return cuts;
}

/** In hundredths, how far to go from cut to cut: the closer to a whole page, the more alike the last pages were. */
function strideOf(spans: bigint[]): bigint {
  const sorted = spans.toSorted((a, b) => Number(a - b));
  // The median, as a page that crosses to another folder says little of those inside it.
  const span = sorted[(sorted.length - 1) >> 1] ?? 0n;
  const [least, most] = [span * PERCENT_SHORT.least, span * PERCENT_SHORT.most];
  if (sorted.length < PAGES_MEASURED) return span * 100n - most;
  const margin = least + ((sorted.at(-2) as bigint) - (sorted[0] as bigint)) * MARGIN_PER_SPREAD * 100n;
  return span * 100n - (margin < most ? margin : most);
}

function fitToSend(key: string, prefix: string): string {
  const text = prefix + key.slice(prefix.length).replace(UNFIT_TO_SEND, '');
  if (Buffer.byteLength(text) <= MAX_KEY_BYTES) return text;
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(MAX_KEY_BYTES)).read);
}
