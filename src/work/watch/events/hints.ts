import pLimit, { type LimitFunction } from 'p-limit';
import { InFlight } from '../../../common/in-flight.js';
import { isFolderKey } from '../../../common/keys.js';
import { MiB } from '../../../common/units.js';
import type { Entry } from '../../../plan/merge.js';
import { foldersOf } from '../../../plan/nesting.js';
import type { ObjectInfo } from '../../../storage/storage.js';
import { Flight } from '../../tally.js';
import { Round } from '../inner-run.js';
import type { KeyTurns } from '../key-turns.js';
import { LOOKUPS_AT_ONCE, lookUp } from '../lookups.js';
import { offerUploads, type Site } from '../watch.js';
import { Vanished } from './vanished.js';

/**
 * - `done`: the destination is right.
 * - `undone`: it failed, or its delete is held back.
 * - `early`: its delete must wait for the first pass.
 * - `interrupted`: the stint has stopped.
 */
export type Outcome = 'done' | 'undone' | 'early' | 'interrupted';

/** An object waits only for those of its own kind, and for none of a pass. The smallest go with the lookups. */
const SIZES = [
  { upTo: MiB, atOnce: LOOKUPS_AT_ONCE },
  { upTo: 64 * MiB, atOnce: 8 },
  { upTo: Infinity, atOnce: 4 },
];
const MAX_WAITING = 64;
/** How often one event starts over for a source that has changed again. */
const MAX_TRIES = 3;

/** Brings single keys up to date. An event says only which key to look at: the source says what to do. */
export class Hints {
  readonly #site: Site;
  readonly #turns: KeyTurns;
  readonly #vanished: Vanished;
  readonly #limits: LimitFunction[];
  readonly #inFlight = new InFlight();
  /** Those that have not looked at the source yet, and so will do for a further event too. */
  readonly #waiting = new Map<string, Promise<Outcome>>();

  constructor(site: Site) {
    const { concurrency = Infinity } = site.context.settings;
    this.#site = site;
    this.#turns = site.turns as KeyTurns;
    this.#limits = SIZES.map(({ atOnce }) => pLimit(Math.min(atOnce, concurrency)));
    this.#vanished = new Vanished(site, this.#small);
  }

  get isCongested(): boolean {
    return this.#small.pendingCount >= MAX_WAITING;
  }

  get #small(): LimitFunction {
    return this.#limits[0] as LimitFunction;
  }

  /** Never rejects. */
  follow(key: string): Promise<Outcome> | Outcome {
    const { source, selection } = this.#site.scope;
    const name = key.slice(source.key.length);
    if (!key.startsWith(source.key) || !selection.selectsName(name)) return 'done';
    const waiting = this.#waiting.get(name);
    if (waiting) return waiting;
    const following = this.#turns.take([name], () => this.#inTurn(name));
    this.#waiting.set(name, following);
    this.#inFlight.add(following);
    return following;
  }

  allEnded(): Promise<void> {
    return this.#inFlight.allLanded();
  }

  async #inTurn(name: string): Promise<Outcome> {
    const { watch, context } = this.#site;
    let outcome: Outcome | undefined;
    for (let tries = 1; !outcome; tries++) outcome = await this.#try(name, tries);
    this.#turns.noteHinted(name);
    if (outcome === 'done') watch.failures.clear(name);
    if (outcome === 'undone') offerUploads(this.#site, name);
    return outcome === 'undone' && context.run.control.stopped && !watch.failures.has(name) ? 'interrupted' : outcome;
  }

  /** Nothing if the source has changed meanwhile. */
  async #try(name: string, tries: number): Promise<Outcome | undefined> {
    const site = this.#site;
    const { source, selection } = site.scope;
    let isOvertaken = false;
    const run = new Round(site.context.run, {
      isPassedOn: (item) => site.watch.hear(item),
      excuses() {
        isOvertaken = tries < MAX_TRIES;
        return isOvertaken;
      },
    });
    try {
      let succeeded: Promise<boolean> | boolean = true;
      const object = await this.#small(async () => {
        if (tries === 1) this.#waiting.delete(name);
        await run.ready();
        const found = await lookUp(site, source, name);
        if (!found || !selection.selects(name, found)) return found;
        const limit = this.#limits[SIZES.findIndex(({ upTo }) => found.size <= upTo)] as LimitFunction;
        const copy = (): Promise<boolean> => this.#copy(run, name, found);
        succeeded = limit === this.#small ? await copy() : limit(copy);
        return found;
      });
      if (object) return (await succeeded) ? 'done' : isOvertaken ? undefined : 'undone';
      return (await this.#vanished.follow(name)) ?? (tries < MAX_TRIES ? undefined : 'undone');
    } catch (error) {
      run.fail({ key: name }, error);
      return isOvertaken ? undefined : 'undone';
    }
  }

  async #copy(run: Round, name: string, object: ObjectInfo): Promise<boolean> {
    const { context, handlerFor } = this.#site;
    const { tally } = run;
    const entry: Entry = { name, source: { ...object, isNamed: true }, existing: [], mayNest: nestingWith(name) };
    tally.objectsTotal++;
    tally.bytesTotal += object.size;
    const flight = new Flight(tally, name, object.size);
    try {
      // A message leaves the queue only on proof.
      return await handlerFor(context.for(run), { readsBack: true }).handle(entry, flight);
    } finally {
      flight.land(true);
    }
  }
}

/** What a listing would have ruled out: an object that has the name of one of its folders, and objects below it. */
function nestingWith(name: string): string[] {
  const folders = foldersOf(name).filter((folder) => folder !== name);
  return [
    ...folders.map((folder) => folder.slice(0, -1)).filter(Boolean),
    ...(isFolderKey(name) || !name ? [] : [`${name}/`]),
  ];
}
