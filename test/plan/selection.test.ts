import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Glob } from '../../src/plan/glob.js';
import { Selection } from '../../src/plan/selection.js';

const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 5 });
const key = textOf('a', 'b', '/', '.', '\n', '\u{1f600}');
const pattern = textOf('a', 'b', '/', '.', '*', '*', '?', '\u{1f600}');
const filters = fc.array(fc.oneof(fc.record({ include: pattern }), fc.record({ exclude: pattern })), { maxLength: 4 });
const RUNS = { seed: 1, numRuns: 3000 };

function matches([first, ...rest]: string[], text: string[]): boolean {
  if (first === undefined) return text.length === 0;
  if (first === '*') return matches(rest, text) || (text.length > 0 && matches([first, ...rest], text.slice(1)));
  return text.length > 0 && (first === '?' || first === text[0]) && matches(rest, text.slice(1));
}

it('matches a pattern as the plainest matcher does', () => {
  fc.assert(
    fc.property(pattern, key, (glob, name) => new Glob(glob).matches(name) === matches([...glob], [...name])),
    RUNS,
  );
});

it.each([
  ['[a-c]', 'b', 'd'],
  ['[!a-c]', 'd', 'b'],
  ['[]x]', ']', '['],
  ['[*]', '*', 'a'],
  ['[c-ax]', 'x', 'b'],
  ['a[', 'a[', 'a'],
  ['(a|b)+\\$', '(a|b)+\\$', 'a'],
  ['*.TXT', 'd/a.TXT', 'a.txt'],
  ['*a*a*a*a*a*a*a*a*a*a*b', `${'a'.repeat(20)}b`, 'a'.repeat(1000)],
])('reads the pattern %s', (glob, hit, miss) => {
  expect([new Glob(glob).matches(hit), new Glob(glob).matches(miss)]).toEqual([true, false]);
});

it('lets the last matching filter win, and takes only what is included when nothing is excluded', () => {
  const property = fc.property(filters, key, (rules, name) => {
    const last = rules.findLast((rule) => matches([...(rule.include ?? rule.exclude)], [...name]));
    const expected = last ? 'include' in last : rules.length === 0 || rules.some((rule) => 'exclude' in rule);
    return new Selection({ filters: rules }).selectsName(name) === expected;
  });
  fc.assert(property, RUNS);
});

it('never narrows a listing so far that a selected key is lost or comes twice', () => {
  const property = fc.property(filters, key, key, (rules, start, rest) => {
    const [selection, name] = [new Selection({ filters: rules }), start + rest];
    if (!selection.selectsName(name)) return !selection.isEverything;
    return (
      !selection.skipsFolder(start) && selection.prefixes().filter((prefix) => name.startsWith(prefix)).length === 1
    );
  });
  fc.assert(property, RUNS);
});

it('counts a folder that could not be listed, whatever its size and name, unless it is excluded', () => {
  const selection = new Selection({
    filters: [{ exclude: '*' }, { include: '*.txt' }, { exclude: 'tmp/*' }],
    minSize: 1,
  });
  const unlisted = { size: 0, modified: 0, error: new Error('denied') };
  expect(['docs/', 'tmp/'].map((name) => selection.selects(name, unlisted))).toEqual([true, false]);
});
