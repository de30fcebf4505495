import type { Command } from '../command.js';
import { type Flag, type FlagGroup, JSON_LINES, QUIET, RECURSIVE, RUNNING, SIDES, WRITING } from '../flags.js';

const named = ({ flags }: FlagGroup, ...names: string[]): Flag[] => flags.filter(({ name }) => names.includes(name));
const [RETRIES, STALL_TIMEOUT] = named(RUNNING, 'retries', 'stall-timeout') as [Flag, Flag];

export const DOCTOR: readonly Command[] = [
  {
    name: 'doctor',
    args: ['SRC', 'DST'],
    summary: 'Find out whether a copy would work, and which rights are lacking',
    details: 'It only reads the source. At the destination it makes tiny probes, and removes them.',
    groups: [
      {
        title: 'Options',
        flags: [
          { ...RECURSIVE, help: 'Take SRC as a folder, even if an object has its name' },
          { ...RETRIES, help: 'For each request. Default 2' },
          { ...STALL_TIMEOUT, help: 'Try again when nothing moves for this long. Default 10s' },
          { ...JSON_LINES, help: 'Write JSON Lines: sides, checks, policies, then a summary' },
          QUIET,
        ],
      },
      {
        title: 'What the copy would be run with',
        flags: named(WRITING, 'route', 'storage-class', 'acl', 'sse', 'sse-kms-key-id', 'no-tags'),
      },
      SIDES,
    ],
    examples: [['Before a migration', 's3://alice@source/ s3://bob@target/']],
    run: async (invocation) => (await import('../doctor/run-doctor.js')).runDoctor(invocation),
  },
];
