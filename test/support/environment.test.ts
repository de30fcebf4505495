import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { cleanEnv, homeFolder, startFaultProxy, useEnv } from './index.js';

test('a test and its commands inherit no keys, proxy or certificates', () => {
  for (const env of [process.env, cleanEnv()]) {
    const names = Object.keys(env).filter((name) => /^AWS_|proxy|cert|_CA_/i.test(name));
    expect(names.sort()).toEqual(['AWS_CONFIG_FILE', 'AWS_EC2_METADATA_DISABLED', 'AWS_SHARED_CREDENTIALS_FILE']);
    expect(env.HOME).toBe(homeFolder());
  }
});

test('profiles can be redirected and added', () => {
  useEnv({ via: { url: 'http://127.0.0.1:9' }, profiles: { extra: { region: undefined, source_profile: 'carol' } } });
  const config = readFileSync(process.env.AWS_CONFIG_FILE, 'utf8');
  expect(config).toContain('[profile extra]\nendpoint_url = http://127.0.0.1:9\nsource_profile = carol\n');
});

test('a connection to a name other than localhost is refused', async () => {
  const { port } = await startFaultProxy();
  const lookup = (_host, _options, found) => found(null, '127.0.0.1', 4);
  const socket = connect({ host: 's3.test', port, family: 4, lookup });
  await expect(once(socket, 'connect')).rejects.toThrow('only connect to loopback');
});
