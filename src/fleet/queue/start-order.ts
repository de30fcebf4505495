import { workOf } from '../split/cutter.js';
import type { Shard } from '../split/index.js';

const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/**
 * A shard with a huge object goes first, or the whole fleet would wait for it at the end. The others are
 * spread over the key space, as S3 limits the request rate of neighbouring keys. `number` is from 1, in key order.
 */
export function inStartOrder(shards: readonly Shard[]): { shard: Shard; number: number }[] {
  const usual = shards.map(({ planned }) => workOf(planned)).sort((a, b) => a - b)[(shards.length - 1) >> 1] ?? 0;
  const ranked = shards.map((shard, index) => {
    const work = workOf(shard.planned);
    return { shard, number: index + 1, rank: work > 2 * usual ? -work : (index * GOLDEN_RATIO) % 1 };
  });
  return ranked.sort((a, b) => a.rank - b.rank);
}
