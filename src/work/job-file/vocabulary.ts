import { prefixed } from '../options/names.js';
import * as read from '../options/readers.js';
import { OPTIONS, SIDE, type Verb } from '../options/table.js';

export const FORMAT_VERSION = 1;

export const VERB_OF_COMMAND: Readonly<Record<string, Verb>> = {
  cp: 'copy',
  copy: 'copy',
  mv: 'move',
  move: 'move',
  sync: 'sync',
  verify: 'verify',
  rm: 'remove',
  remove: 'remove',
  ls: 'list',
  list: 'list',
  cleanup: 'cleanup',
};

export function hasDestination(verb: Verb): boolean {
  return verb === 'copy' || verb === 'move' || verb === 'sync' || verb === 'verify';
}

/** How an option is written in a file. */
export type Kind = 'switch' | 'text' | 'patterns' | 'filters' | 'pairs' | 'path' | 'location' | 'locations';

export interface FileOption {
  /** As the library spells it. */
  name: string;
  kind: Kind;
  /** A space around the value is part of it. */
  isVerbatim: boolean;
  verbs: Verb[];
}

const LIBRARY_ONLY = ['signal', 'deadline', 'checkpoint', 'transform', 'mfaCode'];
const KINDS: Readonly<Record<string, Kind>> = {
  force: 'switch',
  requestPayer: 'switch',
  grants: 'patterns',
  preserve: 'patterns',
  include: 'patterns',
  exclude: 'patterns',
  filters: 'filters',
  metadata: 'pairs',
  tag: 'pairs',
  report: 'path',
  prices: 'path',
  caBundle: 'path',
  sseCKeyFile: 'path',
  state: 'location',
  filesFrom: 'location',
  also: 'locations',
};

/** `maxDelete`, `max-delete`, `--max-delete` and `MAX_DELETE` are one name. */
export function fold(name: string): string {
  return name.replace(/[-_\s]/g, '').toLowerCase();
}

/** By folded name. */
export const FILE_OPTIONS: ReadonlyMap<string, FileOption> = fileOptions();

function fileOptions(): Map<string, FileOption> {
  const options = new Map<string, FileOption>();
  for (const verb of Object.keys(OPTIONS) as Verb[]) {
    for (const [plain, reader] of Object.entries({ ...OPTIONS[verb], ...SIDE })) {
      if (LIBRARY_ONLY.includes(plain)) continue;
      const kind = KINDS[plain] ?? (reader === read.boolean ? 'switch' : 'text');
      const isVerbatim = kind === 'text' ? reader === read.text || reader === read.key : kind !== 'switch';
      for (const name of plain in SIDE ? [plain, prefixed('source', plain), prefixed('dest', plain)] : [plain]) {
        options.set(fold(name), { name, kind, isVerbatim, verbs: [...(options.get(fold(name))?.verbs ?? []), verb] });
      }
    }
  }
  return options;
}
