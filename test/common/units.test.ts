import { expect, test } from 'vitest';
import { parseDuration, parseRate, parseSize } from '../../src/common/units.js';
import { MiB } from '../support/index.js';

test('sizes and rates are read as people type them', () => {
  for (const text of ['64M', '64MB', '64MiB', ' 64 mib ', '.0625g', '65536k', '67108864', 64 * MiB]) {
    expect(parseSize(text, '--size')).toBe(64 * MiB);
  }
  expect(parseRate('1.5 MB/s', '--rate')).toBe(1.5 * MiB);
});

test('durations are read as people type them', () => {
  for (const text of ['90s', '90', '1.5m', '1m30s', '1 Minute 30 SECONDS', 90_000]) {
    expect(parseDuration(text, '--time')).toBe(90_000);
  }
});

test.each(['', 'M', '-1', '1,5', '1e3', '5 apples', '1h30', Number.NaN, -1])('%j is refused by name', (value) => {
  expect(() => parseSize(value, '--size')).toThrow(/^--size: .* is not a size/);
  expect(() => parseDuration(value, '--time')).toThrow(/^--time: .* is not a duration/);
});
