import { blame, type CrossbucketError } from '../../../common/errors.js';
import { InFlight } from '../../../common/in-flight.js';
import type { DeleteTarget } from '../../../storage/storage.js';
import type { Context, End } from '../context.js';
import type { Watermark } from '../watermark.js';

const BATCH_SIZE = 1000;
/** Each key counts as a write, and S3 takes some 3,500 a second under one prefix. */
const BATCHES_AT_ONCE = 4;

export interface Doomed extends DeleteTarget {
  name: string;
  size?: number;
  /** Where a checkpoint goes on once it is gone, if that is not its name. */
  position?: number;
}

/** Deletes in batches, several at once, and reports each key. */
export class Deleter {
  readonly #context: Context;
  readonly #end: End;
  readonly #watermark: Watermark;
  readonly #inFlight = new InFlight();
  #waiting: Doomed[] = [];
  #wasCutShort = false;

  constructor(context: Context, end: End, watermark: Watermark) {
    this.#context = context;
    this.#end = end;
    this.#watermark = watermark;
  }

  /** Deletes all that `pages` gives, and waits for the last batch also when that throws. */
  async deleteAll(pages: AsyncIterable<Doomed[]> | Doomed[][]): Promise<void> {
    const { run } = this.#context;
    try {
      for await (const page of pages) {
        run.tally.objectsTotal += page.length;
        this.#waiting = this.#waiting.concat(page);
        while (this.#waiting.length >= BATCH_SIZE) await this.#launch();
      }
      run.discovered();
      if (this.#waiting.length > 0) await this.#launch();
    } finally {
      await this.#inFlight.allLanded();
    }
    if (this.#wasCutShort) throw run.control.stopped;
  }

  async #launch(): Promise<void> {
    const { run, settings } = this.#context;
    const atOnce = Math.min(BATCHES_AT_ONCE, settings.concurrency ?? Infinity);
    await this.#inFlight.fewerThan(atOnce);
    await run.ready();
    const batch = this.#waiting.splice(0, BATCH_SIZE);
    const mark = this.#watermark.open();
    const { head } = this.#watermark;
    head.after = batch.at(-1)?.position ?? batch.at(-1)?.name;
    if (head.extras) head.extras -= batch.length;
    const deleting = this.#delete(batch).then((succeeded) => {
      this.#wasCutShort ||= !succeeded && run.control.stopped !== undefined;
      this.#watermark.close(mark, succeeded);
    });
    this.#inFlight.add(deleting);
  }

  async #delete(batch: Doomed[]): Promise<boolean> {
    const { run, engine, settings } = this.#context;
    let left = batch;
    let succeeded = true;
    const report = ({ name: key, size }: Doomed, error?: unknown): void => {
      succeeded &&= !error;
      if (error) run.fail({ key }, blame(error, this.#end.side));
      else run.item({ action: 'deleted', key, size });
      if (!error || !run.control.stopped) run.tally.pass(1, 0);
    };
    try {
      await engine.retrier.run(
        this.#end,
        async (attempt) => {
          const errors = settings.dryRun ? [] : await this.#end.storage.delete(left, attempt.fanOut());
          for (const [index, doomed] of left.entries()) {
            if (!isTransient(errors[index])) report(doomed, errors[index]);
          }
          left = left.filter((_, index) => isTransient(errors[index]));
          if (left.length > 0) throw errors.find(isTransient);
        },
        { shielded: true },
      );
    } catch (error) {
      for (const doomed of left) report(doomed, error);
    }
    return succeeded;
  }
}

function isTransient(error: CrossbucketError | undefined): boolean {
  return error !== undefined && error.action !== 'fail' && error.action !== 'stop';
}
