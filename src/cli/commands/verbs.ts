import type { Command, Invocation } from '../command.js';
import {
  BUFFERING,
  COMPARING,
  DRY_RUN,
  type FlagGroup,
  including,
  MAX_DELETE,
  OUTPUT,
  PRICES,
  RECURSIVE,
  RUNNING,
  SELECTING,
  SIDES,
  VERSIONS,
  WRITING,
} from '../flags.js';

const run = async (invocation: Invocation): Promise<number> => (await import('../run-verb.js')).runVerb(invocation);
const options = (...flags: FlagGroup['flags']): FlagGroup => ({ title: 'Options', flags });
export const TRANSFERRING = [SELECTING, WRITING, including(RUNNING, ...BUFFERING), OUTPUT, SIDES];

export const VERBS: readonly Command[] = [
  {
    name: 'cp',
    args: ['SRC', 'DST'],
    summary: 'Copy an object, or with -r all that a folder holds',
    details: 'What is the same already is skipped. After an interruption, the same command goes on where it stopped.',
    groups: [
      options(RECURSIVE, DRY_RUN, PRICES, VERSIONS, {
        name: 'version-id',
        value: 'ID',
        help: 'Copy this version of the object',
      }),
      ...TRANSFERRING,
    ],
    examples: [
      ['Between two accounts, each with its own profile', '-r s3://alice@source/ s3://bob@target/'],
      ['One file into a folder', 'report.pdf s3://target/reports/'],
      ['From stdin, compressed', '- s3://target/dump.sql.gz --gzip < dump.sql'],
    ],
    run,
  },
  {
    name: 'mv',
    args: ['SRC', 'DST'],
    summary: 'Copy, prove the copy, and only then delete the source',
    groups: [options(RECURSIVE, DRY_RUN, PRICES), ...TRANSFERRING],
    examples: [['Archive old logs', '-r s3://prod@logs/ s3://archive@logs/ --older-than 90d']],
    run,
  },
  {
    name: 'sync',
    args: ['SRC', 'DST'],
    summary: 'Bring a folder up to date with another',
    details: 'With --delete, nothing goes until all else has been listed and copied without a fault.',
    groups: [
      options(
        { name: 'delete', help: 'Delete what the source does not have' },
        MAX_DELETE,
        { name: 'force', help: 'Delete even if the source is a prefix that holds nothing' },
        DRY_RUN,
        PRICES,
        VERSIONS,
        { ...RECURSIVE, help: 'Implied' },
      ),
      ...TRANSFERRING,
    ],
    examples: [['Mirror a folder', "./site s3://www/ --delete --max-delete 100 --exclude '.git/*'"]],
    run,
  },
  {
    name: 'rm',
    args: ['LOCATION'],
    summary: 'Delete an object, or with -r all that a folder holds',
    groups: [
      options(RECURSIVE, MAX_DELETE, { name: 'force', help: 'Empty a whole bucket without asking' }, DRY_RUN),
      SELECTING,
      RUNNING,
      OUTPUT,
      SIDES,
    ],
    examples: [['See what would go', '-r s3://logs/2023/ --dry-run']],
    run,
  },
  {
    name: 'ls',
    args: ['LOCATION'],
    summary: 'List a folder, or with -r all that lies under it',
    groups: [
      options(
        RECURSIVE,
        { name: 'long', short: 'l', help: 'Also show storage class and ETag' },
        { ...VERSIONS, help: 'Show every version, newest first' },
      ),
      SELECTING,
      RUNNING,
      OUTPUT,
      SIDES,
    ],
    examples: [['The large objects, for a script', '-r s3://prod@media/ --min-size 1G --json']],
    run,
  },
  {
    name: 'verify',
    args: ['SRC', 'DST'],
    summary: 'Compare two folders, and exit 1 if they differ',
    groups: [
      options({ name: 'deep', help: 'Read and compare all bytes' }, ...COMPARING, { ...RECURSIVE, help: 'Implied' }),
      SELECTING,
      including(RUNNING, ...BUFFERING),
      OUTPUT,
      SIDES,
    ],
    examples: [['Check a migration', 's3://alice@source/ s3://bob@target/ --report differences.csv']],
    run,
  },
  {
    name: 'cleanup',
    args: ['LOCATION'],
    summary: 'Abort old open uploads, or remove our stale temporary files',
    groups: [
      options({ name: 'older-than', value: 'AGE', help: 'Default 1d: a younger upload may be a running job' }, DRY_RUN),
      RUNNING,
      OUTPUT,
      SIDES,
    ],
    examples: [['Discard what a stopped copy has left', 's3://bob@target/ --older-than 0s']],
    run,
  },
];
