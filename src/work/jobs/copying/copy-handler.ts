import { blame, type CrossbucketError, changedError } from '../../../common/errors.js';
import { isFolderKey } from '../../../common/keys.js';
import type { Entry } from '../../../plan/merge.js';
import { standsForFolder } from '../../../storage/folder-marker.js';
import type { ObjectInfo } from '../../../storage/storage.js';
import { Source } from '../../../transfer/bytes/source.js';
import type { Target } from '../../../transfer/link.js';
import type { Relay } from '../../../transfer/streams/relay.js';
import type { Transfer } from '../../../transfer/transfer.js';
import { ARCHIVED, isIgnoredArchive } from '../../archive/archived.js';
import type { Flight } from '../../tally.js';
import type { Context, End } from '../context.js';
import { type Handler, subjectOf } from '../dispatch.js';
import type { Destination } from './destination.js';
import { LegPlanner } from './leg-planner.js';
import { isPutBack, isWorthCompleting, mayBeOwed, safeguardTags } from './likeness.js';
import { Mover } from './mover.js';
import { type Leg, reportLegs, settleLeg } from './report-legs.js';
import { finishLeg, type Vouching, vouchFor } from './vouch.js';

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
  readonly #planner: LegPlanner;
  readonly #vouching: Vouching | undefined;

  constructor(context: Context, source: End, dests: readonly Destination[], relay: Relay, vouching?: Vouching) {
    this.#context = context;
    this.#source = source;
    this.#dests = dests;
    this.#relay = relay;
    this.#vouching = vouching;
    this.#mover = context.settings.verb === 'move' ? new Mover(context, source, dests, relay.recodes) : undefined;
    this.#planner = new LegPlanner(source, dests, this.#mover, context.settings.dryRun === true);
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
    if (decision?.write !== false || first.mender) return false;
    const twins = {
      source: this.#source,
      object: source as ObjectInfo,
      dest: first,
      existing: existing[0] as ObjectInfo,
    };
    if (decision.verdict?.is === 'unknown' || mayBeOwed(twins) || isPutBack(twins) || isWorthCompleting(twins))
      return false;
    run.item({ action: 'skipped', key, size, reason: decision.reason });
    return true;
  }

  costOf({ source }: Entry): number {
    return (this.#dests[0] as Destination).transfer.costOf(source as ObjectInfo);
  }

  async handle(entry: Entry, flight: Flight): Promise<boolean> {
    let object = entry.source as ObjectInfo;
    const legs = await this.#planner.legsOf(entry);
    const writing = legs.filter((leg) => leg.target);
    const { dryRun } = this.#context.settings;
    if (!dryRun) for (const { delivery } of writing) if (delivery) await delivery.beforeWrite();
    if (dryRun) {
      for (const { dest } of writing) this.onPlanned?.(object, dest);
    } else if (writing.length > 0 && this.#isRelayed(object, writing) && !(await this.#isFolder(object))) {
      object = await this.#relayTo(writing, entry.name, object, flight);
    } else {
      for (const leg of writing) object = await this.#copyTo(leg, writing, object, flight);
    }
    for (const leg of legs) {
      if (leg.unproven) await vouchFor(this.#context, this.#source, object, leg, this.#vouching);
      const finishing = dryRun ? undefined : finishLeg(leg, object);
      if (finishing) await finishing.catch((error) => Object.assign(leg, { error: blame(error) }));
      if (isIgnoredArchive(this.#context, leg.error))
        Object.assign(leg, { error: undefined, target: undefined, preserved: undefined, reason: ARCHIVED });
      if (leg.version === undefined) continue;
      entry.held ??= [];
      entry.held[leg.dest.transfer.link.index] = leg.version;
    }
    return this.#conclude(entry, object, legs);
  }

  #conclude(entry: Entry, object: ObjectInfo, legs: Leg[]): Promise<boolean> | boolean {
    // What was there already is a copy of the version that was listed.
    if (object.version !== entry.source?.version) failAsOutdated(legs.filter(({ isThere }) => isThere !== undefined));
    const error = legs[0]?.error;
    if (error && this.putOff?.(entry, error)) return false;
    const report = (moved: boolean): boolean =>
      reportLegs(this.#context.run, subjectOf(entry), object.size, legs, this.#dests, moved);
    const isEverywhere = legs.every((leg) => !leg.error && (leg.target || leg.isThere !== undefined));
    return this.#mover && isEverywhere ? this.#finishMove(this.#mover, object, legs).then(report) : report(false);
  }

  /** Whether one read serves all the legs, or passes through a transform. */
  #isRelayed(object: ObjectInfo, legs: Leg[]): boolean {
    const { engine, settings } = this.#context;
    if (this.#relay.recodes) return true;
    if (legs.length < 2 || settings.route === 'server') return false;
    if (this.#relay.canHold(object, targetsOf(legs))) return true;
    engine.warn('objects whose parts exceed --memory are read once per destination.');
    return false;
  }

  /** A folder's marker has no bytes to change. */
  async #isFolder(object: ObjectInfo): Promise<boolean> {
    if (object.size > 0 || isFolderKey(object.key)) return object.size === 0;
    return standsForFolder(0, (await new Source(this.#context.engine, this.#source, object).details()).attributes);
  }

  /** Fills in each leg's outcome or error. Returns the version that was read. */
  async #relayTo(legs: Leg[], name: string, object: ObjectInfo, flight: Flight): Promise<ObjectInfo> {
    try {
      const source = new Source(this.#context.engine, this.#source, object);
      const done = await this.#relay.fromObject(source, name, targetsOf(legs), flight);
      for (const [index, result] of done.result.entries()) settleLeg(legs[index] as Leg, result);
      return done.object;
    } catch (error) {
      for (const leg of legs) settleLeg(leg, blame(error));
      return object;
    }
  }

  /** Fills in this leg's outcome or error. Returns the version that was read. */
  async #copyTo(leg: Leg, legs: Leg[], object: ObjectInfo, flight: Flight): Promise<ObjectInfo> {
    const target = leg.target as Target;
    try {
      if (this.#mover && (await this.#mover.rename(object, target))) {
        settleLeg(leg, { route: 'rename', proof: 'server', size: object.size });
        return object;
      }
      const known = leg.delivery?.object.version === object.version ? leg.delivery.object : object;
      const done = await this.#transfer(leg.dest, target, known, flight);
      // The destinations that are done have an older version.
      if (done.object.version !== object.version) failAsOutdated(legs.filter(({ outcome }) => outcome));
      settleLeg(leg, done.result);
      return done.object;
    } catch (error) {
      settleLeg(leg, blame(error));
      return object;
    }
  }

  async #transfer(dest: Destination, target: Target, object: ObjectInfo, flight: Flight): ReturnType<Transfer['copy']> {
    const { link, key } = target;
    const sourceOf = (version: ObjectInfo): Source => new Source(link.engine, this.#source, version);
    const waiting = link.ready();
    if (waiting) await waiting;
    const expectsMd5 = link.lessons.opaqueEtags === false && !this.#mover;
    const newest = link.isOntoItself && !object.versionId ? await safeguardTags(this.#source, object, target) : object;
    const done = await dest.transfer.copy(sourceOf(newest), target, flight);
    if (!expectsMd5 || !link.lessons.opaqueEtags || !(await dest.lacksStamp(done.object, key))) return done;
    flight.rewind();
    return dest.transfer.copy(sourceOf(done.object), { ...target, createOnly: false }, flight);
  }

  async #finishMove(mover: Mover, object: ObjectInfo, legs: Leg[]): Promise<boolean> {
    const last = legs.at(-1) as Leg;
    if (object.linked) last.reason = 'the source stays, as it was reached through a link';
    if (object.linked || this.#context.settings.dryRun || last.outcome?.route === 'rename') return !object.linked;
    try {
      for (const { dest, target, isThere } of legs) await mover.flush(dest, target?.key ?? (isThere as string));
      await mover.removeSource(object);
      return true;
    } catch (error) {
      last.error = blame(error);
      return false;
    }
  }
}

function targetsOf(legs: Leg[]): Target[] {
  return legs.map(({ target }) => target as Target);
}

function failAsOutdated(legs: Leg[]): void {
  for (const leg of legs) settleLeg(leg, blame(changedError(), 'source'));
}
