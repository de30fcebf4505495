import { expect, it } from 'vitest';
import { crossbucket } from '../../support/index.js';
import { onDisk, sharedBuckets, throughProxy } from './places.js';

const inBucket = sharedBuckets('alice');

it('exits with 1 for a missing source, a missing bucket and one denied object, quiet or in JSON', async () => {
  const [from, via] = [await inBucket('alice', { a: '1', denied: '2' }), await throughProxy()];
  via.on({ operation: 'GetObject', key: /denied/ }, { error: 'AccessDenied' });
  const cases = {
    NoSuchKey: ['cp', from.at('typo')],
    NoSuchBucket: ['sync', `s3://alice@${from.bucket.name}-typo`],
    AccessDenied: ['sync', from.at()],
  };
  for (const [code, args] of Object.entries(cases)) {
    const [quiet, json] = await Promise.all(
      ['--quiet', '--json'].map((flag) => crossbucket([...args, onDisk().at(), flag], { via })),
    );
    expect([quiet.code, json.code, json.summary.status], code).toEqual([1, 1, 'failed']);
    expect(quiet.stderr).not.toBe('');
    expect(json.events.map(({ error }) => error?.code)).toContain(code);
  }
});

it('exits with 1 for a difference, and with 2 when it refuses before any change', async () => {
  const [one, other] = [onDisk({ a: '1' }), onDisk({ a: '1', extra: '2' })];
  const runs = await Promise.all([
    crossbucket(['verify', one.at(), other.at()]),
    crossbucket(['mv', '-r', one.at(), `${one.at()}/`]),
    crossbucket(['sync', one.at(), other.at(), '--delete', '--max-delete', '0']),
  ]);
  expect(runs.map(({ code }) => code)).toEqual([1, 2, 2]);
});
