import { setImmediate as tick } from 'node:timers/promises';
import fc from 'fast-check';
import stringWidth from 'string-width';
import { expect, test, vi } from 'vitest';
import { frameOf } from '../../../src/cli/display/frame.js';
import { PROGRESS, stage } from './stage.js';

const terminal = { terminal: true };
const CHOICES = ['yes', 'no', 'all', 'none'];

async function type(stdin, text) {
  stdin.write(text);
  await tick();
}

test('60 columns show the key, route, rate, ETA and the pause key', () => {
  const frame = frameOf({ progress: PROGRESS, isPaused: false, hasKeyboard: true, columns: 60, rows: 24 });
  expect(frame).toEqual([
    expect.stringMatching(/^in\/flight +█{5}░{5} {2}50% +1 KiB {2}stream$/),
    expect.stringMatching(/^█+░+ {2}25% {2}256 B\/s {2}ETA 6s$/),
    '512 B / 2 KiB  1 / 4 objects  p pauses',
  ]);
});

test('a stream of unknown length shows how far it has come, and no share or total', () => {
  const active = [{ key: 'dump', size: undefined, bytesDone: 512, route: 'stream' }];
  const progress = { ...PROGRESS, bytesTotal: 512, etaSeconds: undefined, active };
  const frame = frameOf({ progress, isPaused: false, hasKeyboard: false, columns: 60, rows: 24 }).join('\n');
  expect(frame).toMatch(/512 B +stream\n.*256 B\/s\n512 B {2}1/);
  expect(frame).not.toMatch(/[%█]/);
});

test('a frame fits any screen, whatever the keys', () => {
  const key = fc.string({ unit: fc.constantFrom(...'a/日😀\n\x1b\u0301', '👨‍👩‍👧'), maxLength: 100, size: 'max' });
  const active = fc.array(fc.record({ key, size: fc.option(fc.nat(), { nil: undefined }), bytesDone: fc.nat() }));
  const property = fc.property(
    active,
    fc.integer({ min: 2, max: 200 }),
    fc.integer({ min: 3, max: 20 }),
    (objects, columns, rows) => {
      const frame = frameOf({ progress: { ...PROGRESS, active: objects }, columns, rows });
      expect(frame.length).toBeLessThan(rows);
      expect(frame.filter((line) => stringWidth(line) >= columns || /\p{Cc}/u.test(line))).toEqual([]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('p pauses and resumes, and the end gives the terminal back', async () => {
  const { work, stdin, stderr } = await stage({}, terminal);
  await type(stdin, 'p');
  expect([work.state, stdin.isRaw]).toEqual(['paused', true]);
  expect(stderr.text).toContain('p resumes');
  await type(stdin, 'P');
  expect(work.state).toBe('running');
  work.finish();
  expect([stdin.isRaw, stdin.isPaused()]).toEqual([false, true]);
  expect(stderr.text).toMatch(/Done: 0 copied in 2s\n$/);
});

test.each([
  ['\x03', 'SIGINT'],
  ['\x1a', 'SIGTSTP'],
  ['\x1c', 'SIGQUIT'],
])('%j restores the terminal and raises %s', async (key, signal) => {
  const { work, stdin, raised } = await stage({}, terminal);
  await type(stdin, key);
  work.emit('progress');
  expect([raised, stdin.isRaw]).toEqual([[signal], false]);
  work.finish();
});

test('a signal from outside restores the terminal', async () => {
  const { work, stdin, signals } = await stage({}, terminal);
  signals.emit('end');
  expect(stdin.isRaw).toBe(false);
  work.finish();
});

test.each([
  ['it is data', { stdinIsData: true }, {}],
  ['the job is in the background', {}, { isForeground: () => false }],
])('stdin is left alone when %s', async (_case, options, host) => {
  const { work, stdin, display } = await stage(options, { ...terminal, ...host });
  expect(await display.ask('Go on?', CHOICES)).toBeUndefined();
  expect([stdin.isRaw, stdin.readableFlowing]).toEqual([false, null]);
  work.finish();
});

test('questions come one at a time, with nothing printed over them', async () => {
  const { work, stdin, stderr, display } = await stage({}, terminal);
  const answers = Promise.all(['One?', 'Two?', 'Three?'].map((question) => display.ask(question, CHOICES)));
  const shown = (question) =>
    vi.waitFor(() => expect(stderr.text.endsWith(`${question} [yes/no/all/none] `)).toBe(true));
  await shown('One?');
  display.note('meanwhile');
  work.emit('progress');
  await type(stdin, 'what\n');
  await shown('One?');
  expect(stderr.text).not.toContain('meanwhile');
  await type(stdin, 'N\n');
  await shown('Two?');
  expect(stderr.text).toContain('meanwhile');
  await type(stdin, ' None \n');
  await shown('Three?');
  work.finish();
  expect(await answers).toEqual(['no', 'none', undefined]);
  expect(stdin.isRaw).toBe(false);
});

test('without a terminal there is no answer', async () => {
  const { work, display, stderr } = await stage();
  expect([await display.ask('Go on?', CHOICES), stderr.text]).toEqual([undefined, '']);
  work.finish();
});
