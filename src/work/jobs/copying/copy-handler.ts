import { blame, CrossbucketError, changedError } from '../../../common/errors.js';
import { isFolderKey } from '../../../common/keys.js';
import type { Entry } from '../../../plan/merge.js';
import type { ObjectInfo } from '../../../storage/storage.js';
import { Source } from '../../../transfer/bytes/source.js';
import type { Target } from '../../../transfer/link.js';
import type { Outcome } from '../../../transfer/outcome.js';
import type { Relay } from '../../../transfer/streams/relay.js';
import type { Flight } from '../../tally.js';
import type { Context, End } from '../context.js';
import { type Handler, subjectOf } from '../dispatch.js';
import type { Destination } from './destination.js';
import { lacksTags, mayLackTags } from './likeness.js';
import { Mover } from './mover.js';
import type { Decision } from './overwrite.js';
import { type Leg, reportLegs, settleLeg } from './report-legs.js';

const NOT_OBJECTS = { link: 'symbolic link', special: 'device, pipe or socket', folder: 'folder' };

/** Takes one entry to every destination that should get it and, in a move, deletes it once all have it. */
export class CopyHandler implements Handler {
  /** May take over an entry that failed, to have it handled again later. */
  putOff: ((entry: Entry, error: CrossbucketError) => boolean) | undefined;
  /** Told of each write that a dry run leaves out. */
  onPlanned: ((object: ObjectInfo, dest: Destination) => void) | undefined;
  readonly #context: Context;
  readonly #source: End;
  readonly #dests: readonly Destination[];
  readonly #relay: Relay;
  readonly #mover: Mover | undefined;

  constructor(context: Context, source: End, dests: readonly Destination[], relay: Relay) {
    this.#context = context;
    this.#source = source;
    this.#dests = dests;
    this.#relay = relay;
    this.#mover = context.settings.verb === 'move' ? new Mover(context, source, dests, relay.recodes) : undefined;
  }

  settle({ name: key, source, existing }: Entry): boolean {
    const { run } = this.#context;
    const [first] = this.#dests as [Destination];
    const { size, kind } = source as ObjectInfo;
    if (kind) {
      run.item({ action: 'skipped', key, reason: NOT_OBJECTS[kind] });
      if (kind === 'link') run.warn('symbolic links were skipped. --follow-symlinks copies what they point to.');
      return true;
    }
    const decision =
      this.#dests.length === 1 && !this.#mover ? first.policy.atAGlance(source as ObjectInfo, existing[0]) : undefined;
    if (decision?.write !== false) return false;
    const twins = {
      source: this.#source,
      object: source as ObjectInfo,
      dest: first,
      existing: existing[0] as ObjectInfo,
    };
    if (decision.isSame && mayLackTags(twins)) return false;
    run.item({ action: 'skipped', key, size, reason: decision.reason });
    return true;
  }

  costOf({ source }: Entry): number {
    return (this.#dests[0] as Destination).transfer.costOf(source as ObjectInfo);
  }

  async handle(entry: Entry, flight: Flight): Promise<boolean> {
    let object = entry.source as ObjectInfo;
    const legs: Leg[] = [];
    for (const dest of this.#dests) {
      legs.push(await this.#plan(entry, dest).catch((error) => ({ dest, error: blame(error) })));
    }
    const writing = legs.filter((leg) => leg.target);
    if (this.#context.settings.dryRun) for (const { dest } of writing) this.onPlanned?.(object, dest);
    else if (writing.length > 0) object = await this.#write(entry.name, object, writing, flight);
    // What was there already is a copy of the version that was listed.
    if (object.version !== entry.source?.version)
      for (const leg of legs) if (leg.isThere !== undefined) settleLeg(leg, blame(changedError(), 'source'));
    const [first] = legs;
    if (first?.error && this.putOff?.(entry, first.error)) return false;
    const isEverywhere = legs.every((leg) => !leg.error && (leg.target || leg.isThere !== undefined));
    const moved = this.#mover && isEverywhere ? await this.#finishMove(this.#mover, object, legs) : false;
    return reportLegs(this.#context.run, { size: object.size, ...subjectOf(entry) }, legs, this.#dests, moved);
  }

  async #plan({ name, source, existing: listed }: Entry, dest: Destination): Promise<Leg> {
    const object = source as ObjectInfo;
    const { policy, transfer, sourceInside, end } = dest;
    const key = dest.keyFor(name);
    if (dest.downFor) throw dest.downFor;
    if (key === '' && !end.storage.traits?.hasFolders) return this.#rootMarker(dest, object);
    if (sourceInside !== undefined && name.startsWith(sourceInside)) {
      throw new CrossbucketError('Overlap', 'its copy would land inside the source', {
        cure: 'Name another destination.',
      });
    }
    const known = listed[transfer.link.index];
    // A listing does not show what lies behind a link, which may be the very file that is to be moved.
    const mayBeItself = this.#mover && end.storage.traits?.hasFolders && !known;
    const looks = mayBeItself || (known === undefined && policy.looksFirst);
    const existing = looks ? await policy.lookUp(key) : (known ?? null);
    this.#mover?.assertTwoFiles(object, existing, dest);
    const decision: Decision = policy.atAGlance(object, existing) ?? (await policy.decide(name, object, existing));
    const target: Target = { link: transfer.link, key, createOnly: decision.write && decision.createOnly };
    if (decision.write) return { dest, target };
    if (!decision.isSame || !existing) return { dest, reason: decision.reason };
    const twins = { source: this.#source, object, dest, existing };
    if (!this.#mover)
      return mayLackTags(twins) && (await lacksTags(twins)) ? { dest, target } : { dest, reason: decision.reason };
    const isThere = await this.#mover.isWholeThere(twins);
    return isThere ? { dest, reason: `already there: ${decision.reason}`, isThere: key } : { dest, target };
  }

  /** The marker of the source folder itself has no key in the root of a bucket. */
  #rootMarker(dest: Destination, { size }: ObjectInfo): Leg {
    if (size === 0) return { dest, reason: "the folder's own marker" };
    throw new CrossbucketError('InvalidKey', "the folder's own key has content", {
      cure: 'Name a prefix at the destination.',
    });
  }

  /** Fills in each leg's outcome or error. Returns the version that was read. */
  async #write(name: string, first: ObjectInfo, legs: Leg[], flight: Flight): Promise<ObjectInfo> {
    const { engine } = this.#context;
    const targets = legs.map(({ target }) => target as Target);
    const isMarker = isFolderKey(first.key) && first.size === 0;
    const fansOut = legs.length > 1 && this.#context.settings.route !== 'server';
    const relays = !isMarker && (this.#relay.recodes || (fansOut && this.#relay.canHold(first, targets)));
    if (fansOut && !relays && !isMarker)
      engine.warn('objects whose parts exceed --memory are read once per destination.');
    let object = first;
    for (const group of relays ? [legs] : legs.map((leg) => [leg])) {
      try {
        const source = new Source(engine, this.#source, object);
        const done = relays
          ? await this.#relay.fromObject(source, name, targets, flight)
          : await this.#copy(source, group[0] as Leg, flight);
        // The destinations that are done have an older version.
        if (done.object.version !== object.version)
          for (const leg of legs) if (leg.outcome) settleLeg(leg, blame(changedError(), 'source'));
        object = done.object;
        for (const [index, result] of [done.result].flat().entries()) settleLeg(group[index] as Leg, result);
      } catch (error) {
        for (const leg of group) settleLeg(leg, blame(error));
      }
    }
    return object;
  }

  async #copy(source: Source, { dest, target }: Leg, flight: Flight): Promise<{ result: Outcome; object: ObjectInfo }> {
    const { object } = source;
    if (this.#mover && (await this.#mover.rename(object, target as Target))) {
      return { object, result: { route: 'rename', proof: 'server', size: object.size } };
    }
    return dest.transfer.copy(source, target as Target, flight);
  }

  async #finishMove(mover: Mover, object: ObjectInfo, legs: Leg[]): Promise<boolean> {
    const last = legs.at(-1) as Leg;
    if (object.linked) last.reason = 'the source stays, as it was reached through a link';
    if (object.linked || this.#context.settings.dryRun || last.outcome?.route === 'rename') return !object.linked;
    try {
      for (const { dest, target, isThere, outcome } of legs)
        await mover.secure(object, dest, target?.key ?? (isThere as string), outcome?.proof);
      await mover.removeSource(object);
      return true;
    } catch (error) {
      last.error = blame(error);
      return false;
    }
  }
}
