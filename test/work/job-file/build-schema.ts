import { COMMANDS } from '../../../src/cli/commands/index.js';
import { flagsOf } from '../../../src/cli/flags.js';
import {
  FILE_OPTIONS,
  FORMAT_VERSION,
  hasDestination,
  VERB_OF_COMMAND,
} from '../../../src/work/job-file/vocabulary.js';
import { flagOf } from '../../../src/work/options/settings.js';

const ref = (name: string) => ({ $ref: `#/definitions/${name}` });
const oneOrMany = (item: object) => ({ anyOf: [item, { type: 'array', items: item }] });
const spellings = (name: string) => [...new Set([name, flagOf(name).slice(2)])];
const nullable = (schema: object) => ({ anyOf: [schema, { type: 'null' }] });

const LOCATION = { type: 'string', minLength: 1 };
const TEXT = { anyOf: [{ type: 'string' }, { type: 'number' }] };
const KINDS = {
  switch: { enum: [true, false, 'true', 'false', 'yes', 'no', 'on', 'off', null] },
  text: nullable(TEXT),
  patterns: nullable(oneOrMany(TEXT)),
  filters: nullable(
    oneOrMany({
      type: 'object',
      properties: { include: TEXT, exclude: TEXT },
      additionalProperties: false,
      minProperties: 1,
      maxProperties: 1,
    }),
  ),
  pairs: nullable({
    anyOf: [
      { type: 'object', additionalProperties: { anyOf: [...TEXT.anyOf, { type: 'boolean' }] } },
      ...oneOrMany({ type: 'string', pattern: '^[^=]+=' }).anyOf,
    ],
  }),
  path: nullable(LOCATION),
  location: nullable(LOCATION),
  locations: nullable(oneOrMany(LOCATION)),
};

/** The JSON Schema of a job file, from the option table and the help of the flags. */
export function buildSchema() {
  const flags = flagsOf(COMMANDS.filter(({ name }) => name in VERB_OF_COMMAND).flatMap(({ groups }) => groups));
  const options = [...FILE_OPTIONS.values()];
  const properties = options.flatMap(({ name, kind }) => {
    const flag = flags.find((each) => `--${each.name}` === flagOf(name));
    const shape = flag?.choices ? { enum: [...flag.choices.filter((choice) => choice !== 'ask'), null] } : ref(kind);
    return spellings(name).map((spelling) => [spelling, { description: flag?.help, ...shape }]);
  });
  const rulesByVerb = [...new Set(Object.values(VERB_OF_COMMAND))].map((verb) => {
    const foreign = options.filter(({ verbs }) => !verbs.includes(verb)).flatMap(({ name }) => spellings(name));
    const commands = Object.keys(VERB_OF_COMMAND).filter((command) => VERB_OF_COMMAND[command] === verb);
    return {
      properties: {
        command: { enum: commands },
        destination: hasDestination(verb),
        options: nullable({ type: 'object', propertyNames: { not: { enum: foreign } } }),
      },
      ...(hasDestination(verb) && { required: ['destination'] }),
    };
  });
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'crossbucket job file',
    type: 'object',
    required: ['version', 'jobs'],
    additionalProperties: false,
    properties: {
      $schema: { type: 'string' },
      version: { const: FORMAT_VERSION },
      defaults: { description: 'Options for every job whose command has them', ...nullable(ref('options')) },
      jobs: {
        description: 'By name, in the order in which they run',
        type: 'object',
        minProperties: 1,
        additionalProperties: ref('job'),
      },
    },
    definitions: {
      job: {
        type: 'object',
        required: ['command', 'source'],
        additionalProperties: false,
        properties: {
          command: { enum: Object.keys(VERB_OF_COMMAND) },
          source: { description: "An s3:// URL, or a path from this file's folder", ...LOCATION },
          destination: LOCATION,
          options: nullable(ref('options')),
        },
        anyOf: rulesByVerb,
      },
      options: { type: 'object', additionalProperties: false, properties: Object.fromEntries(properties) },
      ...KINDS,
    },
  };
}
