import { copyFileSync, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { TestProject } from 'vitest/node';
import { start, stop } from '../../../localstack/ceph/cluster.js';
import { clusterFromEnvironment } from '../../../localstack/ceph/config.js';
import { CephUnavailable } from '../../../localstack/ceph/install.js';
import { compile } from '../../../scripts/compile.js';

export default async function setUp(project: TestProject) {
  const build = await buildCommand(project.config.root);
  const server = await findServer().catch((error) => {
    build.remove?.();
    throw error;
  });
  project.provide('dist', build.dist);
  project.provide('endpoint', server.endpoint);
  return async () => {
    build.remove?.();
    await server.stop?.();
  };
}

/** Each run has a build of its own, so runs side by side cannot disturb each other. */
async function buildCommand(root: string) {
  const given = process.env.CROSSBUCKET_DIST;
  if (given) {
    if (!existsSync(given)) throw new Error(`CROSSBUCKET_DIST names no folder: ${given}`);
    return { dist: resolve(given) };
  }
  const cache = join(root, 'node_modules/.cache');
  mkdirSync(cache, { recursive: true });
  const folder = mkdtempSync(join(cache, 'crossbucket-test-'));
  const dist = join(folder, 'dist');
  const remove = () => rmSync(folder, { recursive: true, force: true });
  copyFileSync(join(root, 'package.json'), join(folder, 'package.json'));
  await compile(dist).catch((error) => {
    remove();
    throw error;
  });
  return { dist, remove };
}

async function findServer() {
  const given = process.env.CROSSBUCKET_TEST_ENDPOINT;
  if (given) return { endpoint: given };
  const cluster = clusterFromEnvironment();
  try {
    const isOurs = await start(cluster);
    return { endpoint: cluster.endpoint, stop: isOurs ? () => stop(cluster) : undefined };
  } catch (error) {
    if (!(error instanceof CephUnavailable)) throw error;
    if (process.env.CI === 'true') throw new Error(`With CI=true the S3 tests may not be skipped. ${error.message}`);
    console.error(`\nWARNING: every test that needs an S3 server will be SKIPPED.\n${error.message}\n`);
    return { endpoint: null };
  }
}
