import { join } from 'node:path';
import { expect, it } from 'vitest';
import {
  contentsOf,
  createBucket,
  crossbucket,
  KiB,
  MiB,
  readFolder,
  type ServerName,
  seededBytes,
  serverNames,
  startCrossbucket,
  startFaultProxy,
  tempFolder,
  writeFiles,
} from '../support/index.js';
import { holdPart, partsServed } from '../transfer/kit.js';
import { encryptByDefault, openUploadsOf } from './kit.js';

const FILES = {
  empty: '',
  'a b+c/ü.txt': 'text',
  'lib/a': 'a',
  'lib.js': 'js',
  piped: seededBytes(600 * KiB, 'piped'),
  // Two parts, of which the first is no whole number of any server's blocks.
  large: seededBytes(10 * MiB + KiB, 'large'),
};
const COUNT = Object.keys(FILES).length;
const PART_SIZE = ['--part-size', String(9 * MiB + 7)];
/** MinIO would drop checksums, so it must be told. */
const onServer = (server: ServerName) => (server.startsWith('minio') ? ['--route', 'server'] : []);

/** On MinIO with TLS, every bucket encrypts with KMS. */
async function stage(server: ServerName) {
  const tls = server === 'minio-tls';
  const [bucket, other, proxy] = await Promise.all([
    createBucket(server),
    createBucket(server),
    startFaultProxy({ to: server, tls }),
  ]);
  if (tls) await Promise.all([bucket, other].map(encryptByDefault));
  async function run(...args: string[]) {
    proxy.clear();
    const result = await crossbucket([...args, '--json'], { via: proxy });
    expect(result.code, result.stdout + result.stderr).toBe(0);
    return result;
  }
  const bodies = () => proxy.seen({ operation: ['GetObject', 'PutObject', 'UploadPart'], key: /^(?!.*probe)/ });
  return { bucket, other, proxy, run, bodies };
}

it.for(serverNames)('a bucket on %s is filled, kept current, verified, copied and moved', async (server) => {
  const { bucket, other, proxy, run, bodies } = await stage(server);
  const folder = tempFolder(FILES);
  async function expectNothingToDo(from: string, to: string) {
    expect((await run('sync', '--delete', '--require-proof', from, to)).summary).toMatchObject({
      copied: 0,
      deleted: 0,
    });
    expect(bodies()).toEqual([]);
  }

  expect((await run('doctor', folder, bucket.url())).summary).toMatchObject({ status: 'done' });
  expect((await run('cp', '-r', '--require-proof', ...PART_SIZE, folder, bucket.url())).summary.copied).toBe(COUNT);
  expect(await bucket.contents()).toEqual(contentsOf(FILES));
  await expectNothingToDo(folder, bucket.url());

  const now = { ...FILES, 'lib.js': 'JS' };
  writeFiles(folder, { 'lib.js': 'JS' });
  await bucket.put('lib/extra', 'x');
  expect((await crossbucket(['verify', folder, bucket.url(), '--json'], { via: proxy })).summary).toMatchObject({
    different: 1,
    extra: 1,
  });
  expect((await run('sync', '--delete', folder, bucket.url())).summary).toMatchObject({ copied: 1, deleted: 1 });
  expect((await run('verify', '--require-proof', folder, bucket.url())).summary.same).toBe(COUNT);

  const { items } = await run('cp', '-r', bucket.url(), other.url('copy/'), ...onServer(server));
  expect([items.map(({ route }) => route), bodies()]).toEqual([Array(COUNT).fill('server'), []]);
  expect(await other.contents('copy/')).toEqual(contentsOf(now));
  await expectNothingToDo(bucket.url(), other.url('copy/'));

  expect((await run('mv', '-r', other.url('copy/'), other.url('moved/'))).summary.moved).toBe(COUNT);
  const target = tempFolder();
  expect((await run('mv', '-r', '--require-proof', other.url('moved/'), target)).summary.moved).toBe(COUNT);
  expect(readFolder(target)).toEqual(contentsOf(now));
  expect([(await other.keys()).filter((key) => !key.endsWith('/')), await openUploadsOf(other)]).toEqual([[], []]);
});

it.for(serverNames)('a killed upload, copy and download on %s go on where they were', async (server) => {
  const { bucket, other, proxy, run } = await stage(server);
  const bytes = seededBytes(10 * MiB + KiB);
  const [file, target] = [join(tempFolder({ k: bytes }), 'k'), tempFolder()];
  for (const [operation, ...args] of [
    ['UploadPart', file, bucket.url('k')],
    ['UploadPart', bucket.url('k'), other.url('streamed'), '--route', 'stream'],
    ['UploadPartCopy', bucket.url('k'), other.url('copied'), ...onServer(server)],
    ['GetObject', bucket.url('k'), target],
  ]) {
    const command = ['cp', ...args, '--part-size', '5M', '--concurrency', '1'];
    proxy.clear();
    const held = holdPart(proxy, 3);
    const first = startCrossbucket(command, { via: proxy });
    await Promise.race([held.fired, first.done.then(({ stderr }) => expect.fail(stderr))]);
    // SIGKILL could come before the journal's next save, and cost a part that is then sent again.
    expect((await first.kill('SIGTERM')).code).toBe(143);
    await run(...command);
    expect(partsServed(proxy, operation), args.join(' ')).toEqual([3]);
  }
  expect([await other.contents(), readFolder(target)]).toEqual([
    contentsOf({ streamed: bytes, copied: bytes }),
    contentsOf({ k: bytes }),
  ]);
  expect([await openUploadsOf(bucket), await openUploadsOf(other)]).toEqual([[], []]);
});

it.for(serverNames)('cleanup under a prefix on %s aborts its uploads, and no others', async (server) => {
  const { bucket, other, run } = await stage(server);
  await Promise.all([...['p/a', 'p/deep/b', 'pp/c'].map((key) => bucket.beginUpload(key)), other.beginUpload('p/d')]);
  const aborted = async (prefix: string) =>
    (await run('cleanup', bucket.url(prefix), '--older-than', '0s')).items.map(({ key }) => key).sort();
  expect([await aborted('p/'), await openUploadsOf(bucket)]).toEqual([['a', 'deep/b'], ['pp/c']]);
  expect([await aborted(''), await openUploadsOf(bucket), await openUploadsOf(other)]).toEqual([['pp/c'], [], ['p/d']]);
});

it.for(serverNames.filter((name) => name !== 'garage'))('the versions on %s are replayed once', async (server) => {
  const { bucket, other, run } = await stage(server);
  await Promise.all([bucket.enableVersioning(), other.enableVersioning()]);
  const { VersionId } = await bucket.put('k', 'one');
  await bucket.put('k', 'two', { partSize: 5 * MiB });
  await bucket.put('gone', 'was');
  await bucket.delete('gone');
  await bucket.put('back', 'first').then(() => bucket.delete('back'));
  await bucket.put('back', 'again');
  for (const route of ['server', 'stream']) {
    const replay = () => run('sync', '--versions', '--route', route, bucket.url(), other.url(`${route}/`));
    expect((await replay()).summary).toMatchObject({ copied: 5, deleted: 2 });
    expect((await replay()).summary).toMatchObject({ copied: 0, deleted: 0, skipped: 7 });
    const versions = (await other.versions()).filter(({ key }) => key === `${route}/k`);
    const read = async ({ key, versionId }) => String(await other.get(key, { VersionId: versionId }));
    expect([await Promise.all(versions.map(read)), await other.keys(`${route}/`)]).toEqual([
      ['two', 'one'],
      [`${route}/back`, `${route}/k`],
    ]);
  }
  await run('cp', bucket.url('k'), bucket.url('k'), '--version-id', VersionId);
  expect(await bucket.contents()).toEqual({ back: 'again', k: 'one' });
});

it('Garage keeps no versions, and says so before anything is written', async () => {
  const [bucket, other] = await Promise.all([createBucket('garage', { k: 'k' }), createBucket('garage')]);
  const { code, stderr } = await crossbucket(['sync', '--versions', bucket.url(), other.url()]);
  expect([code, stderr, await other.keys()]).toEqual([2, expect.stringMatching(/version/i), []]);
});
