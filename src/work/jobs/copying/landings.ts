import { CrossbucketError } from '../../../common/errors.js';
import { folderOf, isFolderKey } from '../../../common/keys.js';
import { folded, inOtherForms } from '../../../common/spelling.js';
import type { Entry } from '../../../plan/merge.js';
import { foldersOf, type NestingHints } from '../../../plan/nesting.js';
import type { ObjectInfo } from '../../../storage/storage.js';
import { addressOf, type Context, type End } from '../context.js';
import { NESTED, type Shape, shapeFinder, twinsOf } from './landing/key-shapes.js';
import { Neighbours } from './landing/neighbours.js';
import { Probes } from './landing/probes.js';
import { type Claim, RecentClaims } from './landing/recent-claims.js';

const CURE = 'Copy it on its own to another name, or exclude it.';

/** What the listings have shown about a key's surroundings. */
type Hints = Pick<Entry, 'source'> & NestingHints;

/**
 * Keeps two sources from landing in one place at a destination, and a key from landing where no listing shows it.
 * A key that no storage is known to mistake, and that has no rival in sight, costs no request.
 */
export class Landings {
  readonly #context: Context;
  readonly #end: End;
  readonly #isMove: boolean;
  /** A disk refuses such keys itself. */
  readonly #isSafe: boolean;
  /** S3 tells letter case and Unicode forms apart by its rules. A caller's own storage has none. */
  readonly #isForeign: boolean;
  readonly #shapesOf: (key: string, size: number) => readonly Shape[];
  /** The source is on the same server, so what is listed there can be stored here. */
  readonly #isSourceProof: boolean;
  readonly #movesWithin: boolean;
  /** Where test objects are written. */
  readonly #folder: string;
  readonly #probes: Probes;
  readonly #neighbours: Neighbours;
  readonly #recent = new RecentClaims();
  /** The folders of the location itself, which no listing shows, until it is known that none is in the way. */
  #above: readonly string[];
  #isFirst = true;
  #ignoresCase: boolean | undefined;
  #caseTriedIn: number;
  #tryingCase: Promise<void> | undefined;

  constructor(context: Context, end: End, source?: End) {
    this.#context = context;
    this.#end = end;
    this.#isMove = context.settings.verb === 'move';
    this.#isSafe = Boolean(end.storage.traits?.exactKeys || addressOf(end, '')?.startsWith('file://'));
    this.#isForeign = end.bucket === undefined;
    this.#shapesOf = shapeFinder(this.#isForeign && this.#isMove);
    const isOneServer = source !== undefined && (end.storage.copiersFrom?.(source.storage).length ?? 0) > 0;
    this.#isSourceProof = isOneServer && [source, end].every(({ key }) => this.#shapesOf(key, 0).length === 0);
    const isOneBucket = source?.storage === end.storage || (end.bucket !== undefined && source?.bucket === end.bucket);
    this.#movesWithin = this.#isMove && isOneBucket;
    const folders = foldersOf(end.key).filter((folder) => this.#shapesOf(folder, 0).length === 0);
    this.#folder = folders.at(-1) ?? '';
    this.#probes = new Probes(context, end);
    this.#neighbours = new Neighbours(context.engine, end);
    // A move cannot be undone, so it spends a few requests once. Other jobs ask about case when they outgrow `#recent`.
    this.#above = this.#isMove ? folders.map((folder) => folder.slice(0, -1)) : [];
    this.#caseTriedIn = this.#isMove || this.#isForeign ? -1 : 0;
  }

  /** Throws if the destination would take this key for another. `listed` is what its listing has under the key. */
  claim(key: string, hints: Hints = {}, listed?: ObjectInfo | null): Promise<void> | undefined {
    if (this.#isSafe) return undefined;
    if (!this.#movesWithin || !hints.source) return this.#claim(key, hints, listed);
    // The source may be this very object under another spelling, and its delete would take the only copy.
    const { key: from } = hints.source;
    const shapes = [...this.#shapesOf(from, 0), ...(folded(from) === folded(key) ? [twinsOf(from, key)] : [])];
    const isListedApart = this.#isSourceProof && isListedAlike(key, hints.source) && folded(from) !== folded(key);
    if (isListedApart || !shapes.some(this.#probes.isInDoubt)) return this.#claim(key, hints, listed);
    return this.#checkLocation()
      .then(() => Promise.all(shapes.map((shape) => this.#require(shape, 'Overlap', from))))
      .then(() => this.#claim(key, hints, listed));
  }

  /**
   * For a destination that keeps keys as paths: throws if an earlier object is one of the key's folders, or lies under
   * the key. Where a listing has shown the key's surroundings, only the folders of the location itself are left.
   */
  checkPath(key: string, wasListed: boolean): Promise<void> | undefined {
    const isClear = !this.#probes.isInDoubt(NESTED) || (wasListed && !this.#end.key.includes('/'));
    return isClear ? undefined : this.#checkPath(key, wasListed);
  }

  async #checkPath(key: string, wasListed: boolean): Promise<void> {
    const folders = foldersOf(wasListed ? this.#end.key : key.slice(0, -1));
    await this.#checkFolders(folders.map((folder) => folder.slice(0, -1)));
    if (wasListed || isFolderKey(key) || !(await this.#neighbours.mayBeFolder(key))) return;
    await this.#checkNesting(undefined, [`${key}/`]);
  }

  /** The object has been deleted, and is in no other's way any more. */
  release(key: string): void {
    this.#recent.remove(key);
  }

  #claim(key: string, hints: Hints, listed: ObjectInfo | null | undefined): Promise<void> | undefined {
    const claim: Claim = { key };
    const isProven = this.#isSourceProof && isListedAlike(key, hints.source);
    const rivals = isProven ? undefined : this.#recent.add(claim);
    if (listed) return undefined;
    const holdsMore = hints.holdsMore && !isProven;
    const shapes = isProven ? [] : this.#shapesOf(key, hints.source?.size ?? 0).filter(this.#probes.isInDoubt);
    const suspects = (hints.mayNest ?? []).map((name) => this.#end.key + name);
    if (this.#isFirst && this.#isMove && listed === undefined && !isFolderKey(key)) suspects.push(`${key}/`);
    this.#isFirst = false;
    const isInDoubt = shapes.length + suspects.length + this.#above.length > 0 || rivals || holdsMore;
    if (!isInDoubt && !this.#isCaseToBeTried() && !this.#mayBeTaken(key)) return undefined;
    const check = async (): Promise<void> => {
      await this.#checkLocation();
      for (const shape of shapes) await this.#require(shape, 'InvalidKey');
      await this.#checkSpelling(key, rivals?.twin);
      // Where the source has both, the one object gives way to the whole folder.
      if (holdsMore) await this.#require(NESTED, 'NameConflict', `${key}/`);
      else await this.#checkNesting(rivals?.nested, suspects);
    };
    claim.check = check();
    return claim.check;
  }

  /** Comes first, as even a test object would spoil an object that it is written below. */
  async #checkLocation(): Promise<void> {
    await this.#checkFolders(this.#above);
    this.#above = [];
  }

  async #checkFolders(names: readonly string[]): Promise<void> {
    const outer = await this.#neighbours.firstOf(names);
    if (outer !== undefined) await this.#require(NESTED, 'NameConflict', outer, folderOf(outer));
  }

  async #checkNesting(earlier: Claim | undefined, suspects: readonly string[]): Promise<void> {
    if (!this.#probes.isInDoubt(NESTED)) return;
    const other = earlier && (await isAdmitted(earlier)) ? earlier.key : await this.#neighbours.firstOf(suspects);
    if (other !== undefined) await this.#require(NESTED, 'NameConflict', other);
  }

  async #checkSpelling(key: string, twin: Claim | undefined): Promise<void> {
    if (twin && (await isAdmitted(twin))) await this.#require(twinsOf(twin.key, key), 'NameCollision', twin.key);
    if (this.#isCaseToBeTried()) await this.#tryCase();
    if (!this.#mayBeTaken(key) || !(await this.#neighbours.isTaken(key))) return;
    const message = 'the destination would overwrite an object whose key differs only in letter case or Unicode form';
    throw new CrossbucketError('NameCollision', message, { side: 'dest', cure: CURE });
  }

  #mayBeTaken(key: string): boolean {
    return this.#ignoresCase === true || (this.#isForeign && inOtherForms(key).length > 0);
  }

  #isCaseToBeTried(): boolean {
    return this.#ignoresCase === undefined && this.#caseTriedIn < this.#recent.generation;
  }

  #tryCase(): Promise<void> {
    const { generation } = this.#recent;
    const attempt = async (): Promise<void> => {
      // One key is quicker looked up than its folder is tried.
      this.#ignoresCase = !this.#end.isFolder || (await this.#neighbours.ignoresCase());
      this.#caseTriedIn = generation;
    };
    this.#tryingCase ??= attempt().finally(() => {
      this.#tryingCase = undefined;
    });
    return this.#tryingCase;
  }

  /** Where it cannot be found out, a copy goes on with a warning, and a move does not. */
  async #require(shape: Shape, code: string, other?: string, folder: string = this.#folder): Promise<void> {
    const finding = await this.#probes.keeps(shape, folder);
    if (finding === true) return;
    const detail = other === undefined ? '' : ` (the other is ${other})`;
    if (finding === false) {
      throw new CrossbucketError(code, `the destination cannot store ${shape.what}${detail}`, {
        side: 'dest',
        cure: CURE,
      });
    }
    const doubt = `cannot test whether ${this.#end.label} can store ${shape.what}: ${finding.message}`;
    if (!this.#isMove) return this.#context.engine.warn(`${doubt}. Some servers overwrite or hide another object.`);
    throw new CrossbucketError('Unconfirmed', doubt, {
      side: 'dest',
      cause: finding,
      cure: 'Give permission to list and write there, or use cp, which keeps the source.',
    });
  }
}

/** A lookup finds a key under any spelling, so only a listing counts. A new prefix can make a slash the first. */
function isListedAlike(key: string, source: ObjectInfo | undefined): boolean {
  if (!source || 'attributes' in source || isFolderKey(key)) return false;
  return key.startsWith('/') === source.key.startsWith('/');
}

async function isAdmitted({ check }: Claim): Promise<boolean> {
  try {
    await check;
    return true;
  } catch {
    return false;
  }
}
