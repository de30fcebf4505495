import { blame, CrossbucketError } from '../../../common/errors.js';
import type { Entry } from '../../../plan/merge.js';
import type { ObjectInfo } from '../../../storage/storage.js';
import { Discovery, type Scope } from '../../discovery/discovery.js';
import { unorderedError } from '../../discovery/listing.js';
import type { Context, End } from '../context.js';
import type { Watermark } from '../watermark.js';
import { Deleter, type Doomed } from './deleter.js';
import { atMost, confirm, tooManyError } from './guards.js';

/** More than this are not kept in memory, but found again by a second pass. */
const MAX_REMEMBERED = 10_000;

/** What a sync deletes: counted while it copies, and deleted only after a pass without a fault. */
export class Extras {
  readonly #context: Context;
  readonly #scope: Scope;
  readonly #dest: End;
  #remembered: Doomed[] | undefined;

  constructor(context: Context, scope: Scope, startsAfresh: boolean) {
    this.#context = context;
    this.#scope = scope;
    this.#dest = scope.dests[0] as End;
    this.#remembered = startsAfresh ? [] : undefined;
  }

  note(entry: Entry, { head }: Watermark): void {
    const { error } = entry.existing[0] as ObjectInfo;
    if (error) {
      this.#context.run.fail({ key: entry.name }, blame(error, 'dest'));
      return;
    }
    head.extras = (head.extras ?? 0) + 1;
    if (head.extras > MAX_REMEMBERED) this.#remembered = undefined;
    this.#remembered?.push(this.#doomed(entry));
  }

  /** Throws unless the pass that found them is to be trusted, and they may go. */
  async approve(pass: Discovery, count: number): Promise<void> {
    const { run, settings, engine } = this.#context;
    const { source } = this.#scope;
    if (!pass.isOrdered) throw unorderedError('nothing was deleted');
    if (count === 0) return;
    if (run.counts.failed > 0) {
      throw new CrossbucketError('DeletesWithheld', 'nothing was deleted, because some objects failed', {
        cure: 'Mend or exclude those, then run again.',
      });
    }
    const { maxDelete = Infinity } = settings;
    if (count > maxDelete) throw tooManyError(count, maxDelete);
    // To a walk, a folder that is renamed or unmounted meanwhile looks like files that were deleted.
    if (source.storage.traits?.hasFolders && !(await engine.stat(source, source.key))) {
      throw new CrossbucketError('NoSuchFolder', `${source.label} vanished during the run, so nothing was deleted`, {
        side: 'source',
        cure: 'Run again once it is back.',
      });
    }
    // Unlike a bucket or a folder, a mistyped prefix looks just like an empty one.
    if (source.key !== '' && (await pass.isSourceEmpty())) {
      const extras = count === 1 ? 'the one object' : `all ${count} objects`;
      const problem = `nothing lies under ${source.label}, so ${extras} under ${this.#dest.label} would go`;
      await confirm(this.#context, `${problem}. Go on?`, problem, 'source');
    }
  }

  async delete(watermark: Watermark): Promise<void> {
    const { after, extras = 0 } = watermark.head;
    if (extras === 0) return;
    const pages = this.#remembered ? [this.#remembered] : atMost(extras, this.#findAgain(after));
    await new Deleter(this.#context, this.#dest, watermark).deleteAll(pages);
  }

  async *#findAgain(after: string | number | undefined): AsyncGenerator<Doomed[]> {
    const pass = new Discovery(this.#context, this.#scope);
    // A link before the position may shield names after it. What was deleted does not come up again.
    const startsOver = this.#scope.source.storage.traits?.hasFolders && !this.#context.settings.dryRun;
    for await (const page of pass.pages(startsOver ? undefined : after)) {
      const unlisted = page.find(({ source }) => source?.error)?.source?.error;
      if (unlisted) throw blame(unlisted, 'source');
      if (!pass.isOrdered) throw unorderedError('no more was deleted');
      yield page.filter(({ source, existing }) => !source && !existing[0]?.error).map((entry) => this.#doomed(entry));
    }
  }

  #doomed({ name, existing, sharedFolder = '' }: Entry): Doomed {
    const { key, size } = existing[0] as ObjectInfo;
    return { name, key, size, pruneBelow: this.#dest.key + sharedFolder };
  }
}
