import { bucketSide, diskSide } from '../chaos/sides.js';
import { storm } from '../chaos/storm.js';

const bucket = () => bucketSide('minio-tls');
const THREADS = process.env.CROSSBUCKET_TEST_CHAOS_FLAGS ? [] : ['--threads', '4'];

storm('minio-tls', [
  ['between buckets under KMS', () => [bucket(), bucket()], ['mv', 'cp', 'sync']],
  ['between them on four threads', () => [bucket(), bucket()], ['cp', 'sync', 'mv'], THREADS],
  ['inside the server', () => [bucket(), bucket()], ['cp', 'mv', 'sync'], ['--route', 'server']],
  ['to disk', () => [bucket(), diskSide()], ['sync', 'mv', 'cp']],
  ['from disk', () => [diskSide(), bucket()], ['mv', 'sync', 'cp']],
]);
