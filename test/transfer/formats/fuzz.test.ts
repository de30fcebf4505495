import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CrossbucketError } from '../../../src/index.js';
import { parseS3Url } from '../../../src/storage/location.js';
import { openLocation } from '../../../src/storage/open.js';
import { fromCheckpoint } from '../../../src/transfer/resume/checkpoint.js';
import { Journal } from '../../../src/transfer/resume/journal.js';
import { seal } from '../../../src/transfer/resume/sealed.js';

const check = (property, numRuns = 500) => fc.assert(property, { seed: 1, numRuns });
const text = fc.string({ unit: 'binary' });

/** The result, or nothing after a refusal that says what to do. Any other error fails the test. */
async function unlessRefused(parse: () => unknown) {
  try {
    return await parse();
  } catch (error) {
    expect(error).toBeInstanceOf(CrossbucketError);
    expect(error).toMatchObject({ code: 'InvalidUsage', cure: expect.stringMatching(/\w/) });
    return undefined;
  }
}

describe('a location', () => {
  const piece = fc.constantFrom('s3://', 'S3:', '/', '@', ':', '..', 'b', '\0', '%2F', 'arn:aws:s3:r:1:accesspoint/a');
  const typed = fc.array(fc.oneof({ arbitrary: piece, weight: 4 }, text), { maxLength: 8 }).map((all) => all.join(''));

  it('gives back its profile, its bucket and any key as they were written', () => {
    const name = fc.stringMatching(/^[a-z][a-z\d.-]{2,20}$/);
    const parts = fc.record({ profile: fc.option(name, { nil: undefined }), bucket: name, key: fc.oneof(text, typed) });
    const urlOf = ({ profile, bucket, key }) => `s3://${profile ? `${profile}@` : ''}${bucket}/${key}`;
    check(fc.property(parts, (each) => void expect(parseS3Url(urlOf(each))).toEqual(each)));
  });

  it('is opened or clearly refused, whatever it is', async () => {
    const settings = (own) => ({ ...own, profile: 'alice' });
    const open = async (location, asFolder: boolean) => {
      const opened: Awaited<ReturnType<typeof openLocation>> = await unlessRefused(() =>
        openLocation(location, { asFolder, settings }),
      );
      expect(typeof (opened?.key ?? '')).toBe('string');
      await opened?.close?.();
    };
    const anything = fc.oneof(typed, typed.map('s3://'.concat.bind('s3://')), fc.anything());
    await check(fc.asyncProperty(anything, fc.boolean(), open));
  });

  it('is read or refused when it is longer than any key or path', async () => {
    for (const unit of ['a', '@', ':', 'A', 'a:', '/', 'arn:'])
      for (const start of ['s3://', 's3:', 's3://arn:'])
        await unlessRefused(() => parseS3Url(start + unit.repeat(100_000)));
  });
});

describe('saved state', () => {
  const frozen = readFileSync(new URL('version-1/checkpoint.json', import.meta.url), 'utf8');
  const { sum: _, version, ...saved } = JSON.parse(frozen);
  const spliced = fc
    .tuple(fc.nat(frozen.length), fc.nat(8), fc.oneof(fc.constantFrom('', '0', '"', '[', '}'), text))
    .map(([at, length, patch]) => frozen.slice(0, at) + patch + frozen.slice(at + length));
  const withField = (fields: object, value: fc.Arbitrary<unknown>) =>
    fc.tuple(fc.constantFrom(...Object.keys(fields)), value).map(([name, other]) => ({ ...fields, [name]: other }));
  const altered = (value: fc.Arbitrary<unknown>) =>
    fc.oneof(
      withField({ version, ...saved }, value),
      withField(saved.uploads[0], value).map((upload) => ({ version, ...saved, uploads: [upload] })),
    );

  it('in a checkpoint is read as it was written, or clearly refused', async () => {
    const { sum } = JSON.parse(frozen);
    const damaged = altered(fc.anything({ withBigInt: true })).map((fields) => ({ ...fields, sum }));
    const read = async (checkpoint) =>
      void expect((await unlessRefused(() => fromCheckpoint(checkpoint, saved.job))) ?? saved).toEqual(saved);
    await check(fc.asyncProperty(fc.oneof(fc.anything(), damaged), read));
  });

  it('has its fields checked even where its seal is sound', async () => {
    async function read(fields) {
      const found: typeof saved = await unlessRefused(() => fromCheckpoint(seal(fields), saved.job));
      for (const { key, id = '', cut, settled } of found?.uploads ?? []) {
        expect([typeof key, typeof id]).toEqual(['string', 'string']);
        expect([cut].flat().length > 0 && [cut].flat().every((size) => size >= 1)).toBe(true);
        expect(settled === undefined || settled.parts >= 0).toBe(true);
      }
      expect(['string', 'number', 'undefined']).toContain(typeof found?.position?.after);
    }
    await check(fc.asyncProperty(altered(fc.jsonValue({ maxDepth: 2 })), read), 1500);
  });

  it('in a journal is read as it was written, or dropped with one warning', async () => {
    async function load(content: string) {
      const warnings: string[] = [];
      const journal = new Journal(saved.job, { read: async () => content } as never, (each) => warnings.push(each));
      await journal.load(undefined);
      const dropped = [[], [expect.stringContaining('damaged')]];
      expect([journal.unclaimed(), warnings]).toEqual(warnings.length > 0 ? dropped : [saved.uploads, []]);
    }
    await check(fc.asyncProperty(fc.oneof(spliced, spliced, text, fc.json()), load));
    await load('['.repeat(100_000) + ']'.repeat(100_000));
  });
});
