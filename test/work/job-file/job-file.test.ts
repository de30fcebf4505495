import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { asDefault } from '../../../src/plan/selection.js';
import { readJobFile } from '../../../src/work/job-file/index.js';
import { tryLocations } from '../../../src/work/job-file/try-locations.js';
import { homeFolder, useEnv, writeFiles } from '../../support/index.js';

const folder = () => join(homeFolder(), 'etc');

async function read(content: string | Buffer) {
  writeFiles(folder(), { 'jobs.yaml': content });
  const { jobs, document } = await readJobFile(join(folder(), 'jobs.yaml'));
  for (const job of jobs) await tryLocations(document, job);
  return jobs;
}

const HEAD = 'version: 1\njobs:\n  a:\n    command: sync\n    source: in\n    destination: out\n';
/** The first of them stands on line 8. */
const withOptions = (...lines: string[]) => `${HEAD}    options:\n${lines.map((line) => `      ${line}\n`).join('')}`;
const optionsOf = async (text: string) => (await read(text)).map(({ options }) => options);

describe('a job file', () => {
  it('takes values as typed, like flags', async () => {
    const text = withOptions(
      'start-after: 010',
      'stopAt: 1e3',
      'MAX_DURATION: 90',
      'delete: No',
      '--dry-run: on',
      'tag: {country: no, v: 1.10}',
    );
    expect(await optionsOf(text)).toEqual([
      {
        startAfter: '010',
        stopAt: '1e3',
        maxDuration: '90',
        delete: false,
        dryRun: true,
        tag: { country: 'no', v: '1.10' },
      },
    ]);
  });

  it("gives defaults to the verbs that have them, and never widens a job's selection", async () => {
    const text = `version: 1
defaults: { exclude: '*.tmp', max-delete: 5, bwlimit: 1M }
jobs:
  2: { command: sync, source: a, destination: b, options: &own { include: a*, maxDelete: 9 } }
  1: { command: COPY, source: a, destination: b, options: { exclude: null, bwlimit: ~ } }
  0: { command: rm, source: a, options: { <<: *own, max-delete: 1 } }
  old: { command: cleanup, source: a }
`;
    const filters = [{ exclude: '*' }, { include: 'a*' }, asDefault({ exclude: '*.tmp' })];
    expect((await read(text)).map(({ name, verb, options }) => [name, verb, options])).toEqual([
      ['2', 'sync', { filters, maxDelete: '9', bwlimit: '1M' }],
      ['1', 'copy', {}],
      ['0', 'remove', { filters, maxDelete: '1' }],
      ['old', 'cleanup', {}],
    ]);
  });

  it('starts paths at its own folder, and keeps a trailing slash', async () => {
    const text = withOptions('also: [../b/, ~/c, ., "s3://alice@bucket/a/../b"]', 'report: r.csv', 'state: /var/x');
    const [{ locations, options }] = await read(text);
    expect(locations.map(({ text }) => text)).toEqual([join(folder(), 'in'), join(folder(), 'out')]);
    expect(options).toEqual({
      also: [join(homeFolder(), 'b/'), join(homeFolder(), 'c'), `${folder()}/`, 's3://alice@bucket/a/../b'],
      report: join(folder(), 'r.csv'),
      state: '/var/x',
    });
  });

  it('takes variables from the environment', async () => {
    useEnv({ env: { DATE: '2026-12-24', ROOT: 's3://bob@b', EMPTY: '' } });
    const text = withOptions(
      'max-delete: @{EMPTY:-5}',
      'exclude: $@{DATE}',
      'tag: ["day=@{DATE}", "own=@{name}"]',
    ).replace('out', '@{ROOT}/@{DATE}/$folder$');
    const [{ locations, options }] = await read(text.replaceAll('@{', () => '${'));
    expect(locations[1].text).toBe('s3://bob@b/2026-12-24/$folder$');
    expect(options).toEqual({
      maxDelete: '5',
      filters: [{ exclude: `$\{DATE}` }],
      tag: ['day=2026-12-24', `own=$\{name}`],
    });
  });

  it('keeps a name that only looks like a placeholder, as the first release did', async () => {
    for (const name of ['$USD', 'a$$B', '$(date)', '%DATE%', '{{ ds }}', '%Y-%m-%d']) {
      const [{ locations }] = await read(HEAD.replace('out', () => `s3://bob@b/${name}`));
      expect(locations[1].text).toBe(`s3://bob@b/${name}`);
    }
  });

  it('takes what only looks like a comment or a wrong indent, as the first release did', async () => {
    const flow = `{ "version": 1, jobs: { a: { command: ls, source: ./a, options: { exclude: '/*.tmp' } } } }`;
    expect(await optionsOf(flow)).toEqual([{ filters: [{ exclude: '/*.tmp' }] }]);
    expect(await optionsOf(withOptions('\u00a0delete: true'))).toEqual([{ delete: true }]);
  });

  it.each(['@{b', '@{}', '@{x y}', '@{1}'])('keeps %s as text, as the first release did, and warns', async (form) => {
    const name = form.replace('@', '$');
    const text = withOptions(`exclude: 'a${name}'`).replace('out', () => `s3://bob@b/${name}`);
    const [{ locations, options }] = await read(text);
    expect([locations[1].text, options]).toEqual([`s3://bob@b/${name}`, { filters: [{ exclude: `a${name}` }] }]);
    const { document } = await readJobFile(join(folder(), 'jobs.yaml'));
    expect([...document.warnings].sort()).toEqual(
      [6, 8].map((line) => expect.stringContaining(`line ${line}: ${name} is not a variable`)),
    );
  });

  it.each(["exclude: [a, '@{KEEP/*']", "filters: [{ exclude: '@{KEEP:logs}/*' }]", "start-after: '@{LAST'"])(
    'refuses %s in a job that deletes, which would not spare what was meant',
    async (form) => {
      const option = form.replace('@', '$');
      const inDefaults = `defaults:\n  ${option}\n${HEAD.replace('sync', 'mv')}`;
      await expect(read(withOptions(option, 'delete: true'))).rejects.toThrow(/line 8: .* is not a variable/);
      await expect(read(inDefaults)).rejects.toThrow(/line 2: .* is not a variable/);
      expect(await read(withOptions(option))).toHaveLength(1);
      expect(await read(withOptions(form.replace('@', '$$$$'), 'delete: true'))).toHaveLength(1);
    },
  );

  it("leaves a secret's name in a tag as it is written", async () => {
    useEnv({ env: { API_TOKEN: 'secret' } });
    const text = withOptions(`tag: { a: '$\{API_TOKEN}' }`).replace('out', 's3://bob@b');
    expect(await optionsOf(text)).toEqual([{ tag: { a: `$\{API_TOKEN}` } }]);
  });

  it('takes a no-break space where it changes nothing or is quoted, as the first release did', async () => {
    const text = withOptions('delete:', '  \u00a0true', 'min-size:', '  \u00a01K', "exclude: 'a", "  \u00a0b'");
    expect(await optionsOf(text)).toEqual([{ delete: true, minSize: '\u00a01K', filters: [{ exclude: 'a \u00a0b' }] }]);
  });

  it('takes grants for an option, not for patterns', async () => {
    const text = withOptions('grants: [read=id=1]', 'exclude: a').replace('out', 's3://bob@b');
    expect(await optionsOf(text)).toEqual([{ grants: ['read=id=1'], filters: [{ exclude: 'a' }] }]);
  });

  it('reads the same in any usual encoding and line ending, and as JSON', async () => {
    const text = withOptions('exclude: é');
    const expected = await optionsOf(text);
    const job = { command: 'sync', source: 'in', destination: 'out', options: { exclude: 'é' } };
    for (const variant of [
      `\ufeff${text.replaceAll('\n', '\r\n')}`,
      text.replaceAll('\n', '\r'),
      Buffer.from(`\ufeff${text}`, 'utf16le'),
      Buffer.from(text, 'utf16le').swap16(),
      JSON.stringify({ version: 1, jobs: { a: job } }, null, '\t'),
    ])
      expect(await optionsOf(variant)).toEqual(expected);
  });

  const bomb = Array.from({ length: 12 }, (_, n) => `&m${n + 1} { <<: [${Array(9).fill(`*m${n}`)}] }`);
  it.each([
    ['nothing in it', '', /line 1: the file must hold/],
    ['no version', 'jobs: {}', /line 1: the version is missing/],
    ['a newer version', 'later: 1\nversion: 2', /line 2: .*only version 1/],
    ['a second document', `${HEAD}---\n${HEAD}`, /line 7: a second document/],
    ['a tab', `${HEAD}\toptions: {}`, /line 7: .*Indent with spaces/],
    ['a legacy encoding', Buffer.from(withOptions('exclude: é'), 'latin1'), /line 8: .*UTF-8/],
    ['a job twice', `${HEAD}  a: {}`, /line 7: a is given twice.*line 3/],
    ['an unknown command', HEAD.replace('sync', 'constructor'), /line 4: "constructor" is not a command/],
    ['a destination for rm', HEAD.replace('sync', 'rm'), /line 6: rm takes only a source/],
    ['an option out of place', `${HEAD}    delete: true`, /line 7: .*under options/],
    ['a misspelt option', withOptions('excludes: a'), /line 8: .*Did you mean exclude/],
    ["another verb's option", withOptions('deep: true'), /line 8: --deep is not an option of sync/],
    ['an option in two spellings', withOptions('dryRun: true', 'dry-run: false'), /line 9: dry-run is given twice/],
    ['a bad value', withOptions('delete: true', 'min-size: big'), /line 9: .*not a size/],
    ['a bad default that no job uses', `${HEAD}defaults:\n  deep: maybe`, /line 8: --deep must be true or false/],
    ['a value lost to a comment', withOptions('exclude: #*'), /line 8: exclude has no value/],
    ['a bare star pattern', withOptions('exclude: *.log'), /line 8: .*in quotes/],
    ['a pattern that reads as a tag', withOptions('exclude: !keep a'), /line 8: .*in quotes/],
    [
      'options that exclude each other',
      withOptions('gzip: true', 'gunzip: true', 'retries: 1'),
      /line 9: .*cannot be used together/,
    ],
    ['an include that has no effect', withOptions('include: a', 'exclude: b', 'delete: true'), /line 8: .*no effect/],
    ['a remote in the spelling of rclone', HEAD.replace('out', 'bob:target/x'), /line 6: .*s3:..bob@target.x.*\.\/bob/],
    ['a path with the options of a bucket', withOptions('dest-profile: bob'), /line 6: .*s3:..out.*\.\/out/],
    ['a date with slashes', withOptions('newer-than: 24/12/2026'), /line 8: .*not a date in ISO.*2026-01-31/],
    ['a comment in JSON', '{\n"version": 1, // one\n"jobs": {}}', /line 2: JSON cannot have comments.*#/],
    ['a code fence', `\n\`\`\`yaml\n${HEAD}`, /line 2: .*Markdown/],
    ['a no-break space', withOptions('delete:\u00a0true'), /line 8: .*no-break space/],
    ['a comment above JSON', '/* ours */ {"version": 1}', /line 1: JSON cannot have comments/],
    ['a comment in a JSON list', '{"defaults": {"exclude": ["s3://a/*",\n// b\n"c"]}}', /line 2: JSON cannot/],
    ['a variable that is not set', HEAD.replace('out', `s3://bob@b/$\{DATE}/`), /line 6: the variable DATE is not set/],
    ['such a variable in a pattern', withOptions(`exclude: $\{KEEP}/*`), /line 8: the variable KEEP/],
    ['a variable left open in a path', HEAD.replace('out', `a/$\{DATE`), /line 6: .*shell/],
    ['a variable with a secret', HEAD.replace('out', `$\{AWS_SECRET_ACCESS_KEY}`), /line 6: .*secret/],
    ['a command for a shell', HEAD.replace('out', 'a/$(date)'), /line 6: .*shell/],
    ['an option indented with no-break spaces', `${HEAD}\u00a0\u00a0delete: true`, /line 7: .*no-break space/],
    ['a pattern after a no-break space', withOptions('exclude:', '  \u00a0*.log'), /line 9: .*no-break space/],
    ['a key after a no-break space', withOptions('start-after:', '  \u00a0m'), /line 9: .*no-break space/],
    ['a path after a no-break space', HEAD.replace(' out', '\n      \u00a0out'), /line 7: .*no-break space/],
    ['a tag after a no-break space', withOptions('tag:', '  \u00a0a: b'), /line 9: .*no-break space/],
    [
      'an item that a no-break space joins to the last',
      withOptions('exclude:', '- a', '  \u00a0- b'),
      /line 10: .*no-break/,
    ],
    ['an empty list of includes', withOptions('include: []'), /line 8: .*would select everything/],
    ['a null that takes back no default', withOptions('max-delete: null'), /line 8: max-delete has no value/],
    ['a prompt', withOptions('overwrite: ask'), /line 8: .*terminal/],
    ['a stream', withOptions('files-from: "-"'), /line 8: .*stream/],
    ['a shell variable', HEAD.replace('out', '$HOME/out'), /line 6: .*shell/],
    ['a bad URL', HEAD.replace('out', 's3:/bucket'), /line 6: .*two forward slashes/],
    ['an unknown profile', HEAD.replace('out', 's3://nobody@bucket'), /line 6: .*nobody/],
    [
      'one report for two jobs',
      `${HEAD}  b: { command: ls, source: a }\ndefaults: { report: r.csv }`,
      /line 7: .*report/,
    ],
    ['a merge into itself', `${HEAD}    options: &a { <<: *a }`, /line 7: .*into itself/],
    ['an alias bomb', withOptions(`<<: [&m0 { retries: 1 }, ${bomb}]`), /line 8: with its aliases/],
    ['endless brackets', withOptions(`exclude: ${'['.repeat(5000)}`), /line 8: /],
    ['too many bytes', `${HEAD}#${'x'.repeat(2 ** 19)}`, /larger than/],
  ])('is refused for %s', async (_what, content, expected) => {
    const { code, message, cure } = await read(content).catch((error) => error);
    expect(`${message}. ${cure}`).toMatch(expected);
    expect(code).toBe('InvalidUsage');
  });

  it('refuses credentials without repeating them', async () => {
    for (const line of [
      'aws_secret_access_key: hunter2',
      'endpoint-url: http://me:hunter2@127.0.0.1',
      'also: s3://AKIAAAAAAAAAAAAAAAAA:hunter2@bucket',
    ]) {
      const { message } = await read(withOptions(line)).catch((error) => error);
      expect(message).toMatch(/line 8: .*cannot hold (credentials|keys)$/);
      expect(message).not.toContain('hunter2');
    }
  });
});
