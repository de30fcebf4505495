import { describe, expect, it } from 'vitest';
import { copy, move } from '../../src/index.js';
import { contentsOf, createBucket, hasServer, kmsKeyIds, readFolder, tempFolder } from '../support/index.js';
import { byKey, fill, outcomeOf, SHAPES, sharingSource, stageFor } from './kit.js';
import { disguiseEtags, flipBits, ignoreContentMd5 } from './servers.js';

const { small, piped, parts } = SHAPES;
const usual = () => {};
const kmsAtSource = ({ proxy, source }) => disguiseEtags(proxy, source, { kms: true });
const kmsAtDest = ({ proxy, dest }) => disguiseEtags(proxy, dest, { kms: true });
const withoutMd5 = ({ proxy }) => ignoreContentMd5(proxy);
const falseEtagsAtSource = ({ proxy, source }) => disguiseEtags(proxy, source);
const falseEtagsAtDest = ({ proxy, dest }) => disguiseEtags(proxy, dest);

/** A source without a digest has only a second read to show a flip, which `checksum` asks for. */
const CASES = [
  { leg: 'source', what: 'between buckets', setUp: usual },
  { leg: 'dest', what: 'between buckets', setUp: usual },
  { leg: 'source', what: 'to disk', setUp: usual, to: 'disk' },
  { leg: 'dest', what: 'from disk', setUp: usual, from: 'disk' },
  { leg: 'source', what: 'into KMS', setUp: kmsAtDest },
  { leg: 'dest', what: 'into KMS', setUp: kmsAtDest },
  { leg: 'source', what: 'out of KMS', setUp: kmsAtSource, checksum: true },
  { leg: 'source', what: 'out of KMS to disk', setUp: kmsAtSource, to: 'disk', checksum: true },
  { leg: 'dest', what: 'out of KMS', setUp: kmsAtSource },
  { leg: 'source', what: 'to a server that ignores Content-MD5', setUp: withoutMd5 },
  { leg: 'dest', what: 'to a server that ignores Content-MD5', setUp: withoutMd5 },
  { leg: 'source', what: 'from ETags that only look like MD5s', setUp: falseEtagsAtSource, checksum: true },
  { leg: 'dest', what: 'to ETags that only look like MD5s', setUp: falseEtagsAtDest },
];

describe
  .skipIf(!hasServer)
  .concurrent('in a small, a piped and a multipart object, a bit that flips', { timeout: 240_000 }, () => {
    const stage = sharingSource(SHAPES);

    async function copyWithFlips({ leg, setUp, from, to, checksum }, always: boolean) {
      // The check in order adds nothing to the other cases but time.
      const objects = setUp === usual && !from ? SHAPES : { small, piped, parts };
      const staged = await stage();
      const { source, dest, proxy, options } = staged;
      const folder = tempFolder(from ? objects : {});
      setUp(staged);
      const flips = flipBits(proxy, leg, always);
      const [origin, target] = [from ? folder : source.url(), to ? folder : dest.url()];
      const more = { recursive: true, retries: 1, checksum, include: Object.keys(objects) };
      const outcome = await outcomeOf(copy(origin, target, { ...options, ...more }));
      expect(flips.hits).toBeGreaterThanOrEqual(Object.keys(objects).length);
      expect(await dest.openUploads()).toEqual([]);
      return { ...outcome, objects, stored: to ? readFolder(folder) : await dest.contents() };
    }

    it.for(CASES)('once on the $leg leg is repaired, $what', async (row) => {
      const { items, objects, stored } = await copyWithFlips(row, false);
      expect(items.filter(({ action }) => action !== 'copied')).toEqual([]);
      expect(stored).toEqual(contentsOf(objects));
    });

    it.for(CASES)('every time on the $leg leg fails the object and stores nothing, $what', async (row) => {
      const { items, objects, stored } = await copyWithFlips(row, true);
      expect(stored).toEqual({});
      const blamed = byKey(items, ({ error }) => error?.code);
      expect(blamed).toEqual(Object.fromEntries(Object.keys(objects).map((key) => [key, 'BadDigest'])));
    });

    it('does not get past a move between two buckets under real KMS keys', async () => {
      const source = await createBucket('alice');
      const encrypted = { ServerSideEncryption: 'aws:kms', SSEKMSKeyId: kmsKeyIds[0] } as const;
      const { whole, ...objects } = SHAPES;
      await source.putAll({ ...objects, parts: whole }, encrypted);
      const { dest, proxy, options } = await stageFor(source);
      const flips = [flipBits(proxy, 'source'), flipBits(proxy, 'dest')];
      await move(source.url(), dest.url(), { ...options, recursive: true, sseKmsKeyId: kmsKeyIds[1] }).run();
      expect(flips.map(({ hits }) => hits)).toEqual([3, 3]);
      expect(await dest.contents()).toEqual(contentsOf({ ...objects, parts: whole }));
      expect(await source.keys()).toEqual([]);
    });

    it('leaves a move its source and the old file, when it flips every time', async () => {
      const { source, proxy, options } = await stageFor(
        await fill(await createBucket('alice'), { piped: SHAPES.piped }),
      );
      const folder = tempFolder({ piped: 'old' });
      flipBits(proxy, 'source', true);
      await expect(move(source.url('piped'), folder, options).run()).rejects.toThrow();
      expect([readFolder(folder), await source.keys()]).toEqual([{ piped: 'old' }, ['piped']]);
    });
  });
