import { describe, expect, it } from 'vitest';
import { copy, s3 } from '../../src/index.js';
import { contentsOf, hasServer } from '../support/index.js';
import { outcomeOf, partsServed, SHAPES, sharingSource } from './kit.js';

const OBJECTS = { parts: SHAPES.parts };
const token = (sessionToken: string) => ({ accessKeyId: 'temporary', secretAccessKey: 'secret', sessionToken });
const loggedOut = () => Promise.reject(new Error('the session has ended'));

describe.skipIf(!hasServer).concurrent.each(['source', 'dest'])(
  'credentials of the %s that expire after a part',
  (side) => {
    const stage = sharingSource(OBJECTS);

    async function expiring() {
      const { source, dest, proxy, options } = await stage();
      const isExpired = ({ headers }) =>
        headers['x-amz-security-token'] === 'first' && partsServed(proxy, 'UploadPart').length > 0;
      proxy.on({ accessKeyId: 'temporary' }, { signAs: side === 'source' ? 'alice' : 'bob' });
      const refusals = proxy.on({ when: isExpired }, { error: 'ExpiredToken' });
      const at = (bucket, own: string, credentials) =>
        own === side ? s3(bucket.url('parts', null), { credentials, region: 'us-east-1' }) : bucket.url('parts');
      return {
        run(providers: (() => unknown)[], checkpoint?) {
          const credentials = async () => (providers.length > 1 ? providers.shift() : providers[0])();
          const more = { ...options, concurrency: 1, retries: 0, checkpoint };
          return outcomeOf(copy(at(source, 'source', credentials), at(dest, 'dest', credentials), more));
        },
        async expectCopiedOnce() {
          expect(refusals.hits).toBeGreaterThan(0);
          expect(partsServed(proxy, 'UploadPart')).toEqual([1, 2]);
          expect(await dest.contents()).toEqual(contentsOf(OBJECTS));
        },
      };
    }

    it('are refreshed', async () => {
      const { run, expectCopiedOnce } = await expiring();
      expect(await run([() => token('first'), () => token('second')])).toMatchObject({ status: 'done' });
      await expectCopiedOnce();
    });

    it.for([
      ['gives the same again', () => token('first'), 'ExpiredToken'],
      ['fails', loggedOut, 'NoCredentials'],
    ] as const)('stop the run with its parts kept, when their provider %s', async ([, provider, code]) => {
      const { run, expectCopiedOnce } = await expiring();
      const stopped = await run([() => token('first'), provider]);
      expect(stopped).toMatchObject({ status: 'failed', error: { code, side }, warnings: [] });
      expect(await run([() => token('second')], stopped.checkpoint)).toMatchObject({ status: 'done' });
      await expectCopiedOnce();
    });
  },
);
