import { blame } from '../../../common/errors.js';
import type { Entry } from '../../../plan/merge.js';
import { GaveUp } from '../../../transfer/engine/retrier.js';
import type { Place, Span } from '../../../transfer/resume/position.js';
import { isChange } from '../../counts.js';
import type { Action } from '../../events.js';
import type { Context, End } from '../context.js';
import type { Tracker } from '../dispatch.js';
import { fingerprintOf, knownVersions, lookedUpVersions } from './fingerprint.js';
import type { Ledger, Line } from './ledger.js';

type Result = Pick<Span, 'sum' | 'state'>;

export interface Recording {
  dests: readonly End[];
  /** Without fingerprints, a later run compares all again before it ends. */
  takesFingerprints: boolean;
  /** Whether a lookup tells what a listing of the destination would. */
  canLookUp: boolean;
  /** Extras are counted, to be deleted later, rather than fingerprinted. */
  countsExtras: boolean;
  /** An entry that took requests or reads is done. */
  onHandled(): void;
}

export function placeOf({ position, name }: Entry): Place {
  return position ?? name;
}

/** A refusal, which every later lookup would meet too. */
export function isRefusal(error: unknown): boolean {
  return blame(error).action === 'fail' && !(error instanceof GaveUp);
}

/** Writes into a ledger what happens to each entry, and how it leaves both sides. */
export class Recorder implements Tracker<Line> {
  readonly #context: Context;
  readonly #ledger: Ledger;
  readonly #recording: Recording;
  /** Per entry in flight, the last change that was reported of it. */
  readonly #changes = new Map<string, Action | undefined>();
  #failures: number;
  #isRefused = false;

  constructor(context: Context, ledger: Ledger, recording: Recording) {
    this.#context = context;
    this.#ledger = ledger;
    this.#recording = recording;
    this.#failures = context.run.counts.failed;
  }

  hear(key: string, action: Action): void {
    if (isChange(action) && this.#changes.has(key)) this.#changes.set(key, action);
  }

  /** Call it just before an entry is settled, so that a failure is known to be that entry's. */
  expect(): void {
    this.#failures = this.#context.run.counts.failed;
  }

  pass(entry: Entry): void {
    const { dests, takesFingerprints, countsExtras } = this.#recording;
    const span: Span = { last: placeOf(entry), count: 1 };
    if (this.#context.run.counts.failed > this.#failures) span.state = 'failed';
    else if (!entry.source && countsExtras) Object.assign(span, { sum: 0, extras: 1 });
    else if (takesFingerprints) span.sum = fingerprintOf(entry, knownVersions(entry, dests));
    this.#ledger.add(span);
  }

  open(entry: Entry): Line {
    if (this.#recording.takesFingerprints) this.#changes.set(entry.name, undefined);
    return this.#ledger.open(placeOf(entry));
  }

  close(line: Line, succeeded: boolean, entry: Entry): Promise<void> | undefined {
    const change = this.#changes.get(entry.name);
    this.#changes.delete(entry.name);
    const finish = (result: Result): undefined => {
      this.#ledger.close(line, result);
      if (succeeded) this.#recording.onHandled();
    };
    if (!succeeded) return finish({ state: this.#context.run.control.stopped ? 'todo' : 'failed' });
    if (!this.#recording.takesFingerprints) return finish({});
    // No later listing will have it.
    if (change === 'moved') return finish({ sum: 0 });
    return this.#resultOf(change ? { ...entry, existing: [] } : entry).then(finish);
  }

  async #resultOf(entry: Entry): Promise<Result> {
    const { dests, canLookUp } = this.#recording;
    const known = fingerprintOf(entry, knownVersions(entry, dests));
    if (known !== undefined || !canLookUp) return { sum: known };
    try {
      if (!this.#isRefused) return { sum: fingerprintOf(entry, await lookedUpVersions(this.#context, entry, dests)) };
    } catch (error) {
      if (!isRefusal(error)) return {};
      this.#isRefused = true;
    }
    return { state: 'trusted' };
  }
}
