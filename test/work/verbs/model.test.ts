import fc from 'fast-check';
import { expect, it } from 'vitest';
import { copy, list, move, remove, sync, verify } from '../../../src/index.js';
import { AWKWARD_KEYS, outcomeOf } from '../../support/index.js';
import { inMemory, onDisk, results, sharedBuckets } from './places.js';

const inBucket = sharedBuckets('alice', 'bob');
const recursive = true;

// No folder has the name of a file, so that a disk can hold every tree.
const FOLDERS = ['', 'd/', 'd/d/', 'd.e/', 'd e+%/', '\u{1f600}/'];
const name = fc
  .tuple(fc.constantFrom(...FOLDERS), fc.constantFrom('d-', 'd0', '\uff5e', ...AWKWARD_KEYS))
  .map((pair) => pair.join(''));
const FILTERS = [
  [{}, () => true],
  [{}, () => true],
  [{ exclude: 'd/*' }, (key) => !key.startsWith('d/')],
  [{ include: 'd*' }, (key) => key.startsWith('d')],
  [{ exclude: '*', include: '*a*' }, (key) => key.includes('a')],
  [{ startAfter: 'd/' }, (key) => Buffer.compare(Buffer.from(key), Buffer.from('d/')) > 0],
];
const step = fc.record({
  verb: fc.constantFrom('cp', 'cp', 'mv', 'mv', 'sync', 'mirror', 'mirror', 'rm', 'verify', 'ls'),
  places: fc.shuffledSubarray([0, 1, 2], { minLength: 2, maxLength: 2 }),
  filter: fc.nat(FILTERS.length - 1),
  overwrite: fc.constantFrom('changed', 'changed', 'always', 'never'),
  dryRun: fc.constantFrom(false, false, false, true),
});
/** Three trees over one set of names, so that they overlap. Two of the contents have one size. */
const trees = fc
  .uniqueArray(
    fc.tuple(name, fc.array(fc.constantFrom(undefined, '', '1', '2', 'three'), { minLength: 3, maxLength: 3 })),
    {
      minLength: 3,
      maxLength: 8,
      selector: ([key]) => key,
    },
  )
  .map((rows) =>
    [0, 1, 2].map(
      (index) => new Map(rows.flatMap(([key, held]) => (held[index] === undefined ? [] : [[key, held[index]]]))),
    ),
  );

function start({ verb, filter, overwrite, dryRun }, from, to) {
  const options = { recursive, ...FILTERS[filter][0] };
  if (verb === 'ls') return list(from, options);
  if (verb === 'verify') return verify(from, to, options);
  if (verb === 'rm') return remove(from, { ...options, dryRun });
  const deleting = verb === 'mirror' && { delete: true, force: true };
  return ({ cp: copy, mv: move }[verb] ?? sync)(from, to, { ...options, overwrite, dryRun, ...deleting });
}

/** What should happen to each key. */
function foresee({ verb, filter, overwrite }, from, to) {
  const actionFor = (key) => {
    if (!from.has(key)) return { mirror: 'deleted', verify: 'extra' }[verb];
    if (verb === 'ls' || verb === 'rm') return verb === 'ls' ? 'listed' : 'deleted';
    const isSame = from.get(key) === to.get(key);
    if (verb === 'verify') return isSame ? 'same' : to.has(key) ? 'different' : 'missing';
    if (overwrite === 'never' && to.has(key)) return 'skipped';
    return verb === 'mv' ? 'moved' : isSame && overwrite === 'changed' ? 'skipped' : 'copied';
  };
  const keys = [...from.keys(), ...to.keys()].filter(FILTERS[filter][1]);
  return Object.fromEntries(keys.map((key) => [key, actionFor(key)]).filter(([, action]) => action));
}

function apply(actions, { verb }, from, to) {
  for (const [key, action] of Object.entries(actions)) {
    if (action === 'copied' || action === 'moved') to.set(key, from.get(key));
    if (action === 'moved' || action === 'deleted') (verb === 'mirror' ? to : from).delete(key);
  }
}

async function removeEmptyFolders(place) {
  const empty = Object.keys(await place.contents()).filter((key) => key.endsWith('/'));
  for (const key of empty) await place.remove(key);
  if (empty.length > 0) await removeEmptyFolders(place);
}

it.each([
  ['memory and disks', 60, [inMemory, onDisk, onDisk]],
  ['memory, a disk and a bucket', 10, [inMemory, onDisk, (objects) => inBucket('alice', objects)]],
  [
    'three prefixes of two accounts',
    5,
    ['alice', 'alice', 'bob'].map((owner) => (objects) => inBucket(owner, objects)),
  ],
])('random verbs over %s do what a simple model does', { timeout: 120_000 }, async (_, numRuns, creators) => {
  const property = fc.asyncProperty(trees, fc.array(step, { minLength: 4, maxLength: 6 }), async (initial, steps) => {
    const models = initial.map((tree) => new Map(tree));
    const places = await Promise.all(creators.map((create, index) => create(Object.fromEntries(models[index]))));
    for (const each of steps) {
      const [from, to] = each.places;
      // rm of a whole folder removes the folder too.
      if (!places[from].bucket && !places[from].storage) await places[from].put({ '/': '' });
      const expected = foresee(each, models[from], models[to]);
      const outcome = await outcomeOf(start(each, places[from].at(), places[to].at()));
      expect(results(outcome)).toEqual(expected);
      if (each.verb !== 'verify') expect(outcome.error).toBeUndefined();
      // A folder stays, even empty, when the source has it through what the filter leaves out.
      if (each.verb === 'mirror' && Object.keys(FILTERS[each.filter][0]).length > 0)
        await removeEmptyFolders(places[to]);
      if (!each.dryRun) apply(expected, each, models[from], models[to]);
    }
    for (const [index, place] of places.entries())
      expect(await place.contents()).toEqual(Object.fromEntries(models[index]));
  });
  await fc.assert(property, { seed: Number(process.env.CROSSBUCKET_TEST_SEED ?? 1), numRuns, endOnFailure: true });
});
