import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { distFolder, tempFolder, useEnv } from '../index.js';
import setUp from './global.js';
import SkipReporter from './skip-reporter.js';

const printed = () => vi.mocked(console.error).mock.calls.join('\n');

/** With an empty PATH there is neither Ceph nor a way to install it. */
async function setUpWithoutCeph(CI = 'false') {
  const empty = tempFolder();
  useEnv({
    env: { CI, PATH: empty, CROSSBUCKET_CEPH_DIR: empty, CROSSBUCKET_DIST: distFolder, CROSSBUCKET_TEST_ENDPOINT: '' },
  });
  const provided = new Map();
  await setUp({ config: {}, provide: (name, value) => provided.set(name, value) });
  return provided;
}

beforeEach(() => void vi.spyOn(console, 'error').mockImplementation(() => {}));
afterEach(() => vi.restoreAllMocks());

test('without Ceph a run goes on, and says how to get it and what it skipped', async () => {
  const endpoint = (await setUpWithoutCeph()).get('endpoint');
  expect(printed()).toMatch(/SKIPPED[\s\S]*apt-get install/);
  const project = { getProvidedContext: () => ({ endpoint }) };
  new SkipReporter().onTestRunEnd([{ project, relativeModuleId: 'a.test.ts', children: { allTests: () => [1, 2] } }]);
  expect(printed()).toMatch(/WERE SKIPPED.*\n +2 {2}a\.test\.ts/);
});

test('without Ceph, CI fails', async () => {
  await expect(setUpWithoutCeph('true')).rejects.toThrow('may not be skipped');
});
