import type { Amount } from '../../fleet/split/cutter.js';
import { readShardCount, type Shard, type SplitListener, split } from '../../fleet/split/index.js';
import { portableJob } from '../../fleet/split/portable-job.js';
import type { Invocation } from '../command.js';
import { count, objects, size } from '../display/figures.js';
import { EXIT } from '../exit-code.js';
import { print, say, tell } from './console.js';

const SIGN_OF_LIFE_MS = 10_000;

export async function runSplit({ args, options: flags }: Invocation): Promise<number> {
  const { shards: wanted, json: _always, quiet, ...options } = flags;
  const job = portableJob(...(args as [string, string]), options);
  const shards = await split(job, readShardCount(wanted), splitListener(Boolean(quiet)));
  await print(shards.map((shard) => shard.job));
  if (!quiet) say(`Cut ${describeShards(shards)}.`);
  return EXIT.done;
}

export function splitListener(quiet: boolean): SplitListener {
  let shownAt = performance.now();
  return {
    message: tell,
    listed(amount) {
      if (quiet || performance.now() - shownAt < SIGN_OF_LIFE_MS) return;
      shownAt = performance.now();
      say(`Listed ${objects(amount)} so far.`);
    },
  };
}

export function plannedIn(shards: readonly Shard[]): Amount {
  const sum = (name: keyof Amount): number => shards.reduce((total, { planned }) => total + planned[name], 0);
  return { objects: sum('objects'), bytes: sum('bytes') };
}

export function describeShards(shards: readonly Shard[]): string {
  const planned = plannedIn(shards);
  return `${objects(planned.objects)}, ${size(planned.bytes)}, in ${shardCount(shards.length)}`;
}

export function shardCount(amount: number): string {
  return `${count(amount)} ${amount === 1 ? 'shard' : 'shards'}`;
}
