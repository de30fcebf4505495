import { partCountOf } from '../../common/etag.js';
import { GiB } from '../../common/units.js';
import type { ObjectInfo } from '../../storage/storage.js';
import type { Forecast } from '../../transfer/forecast.js';
import type { Plan } from '../events.js';
import { type Prices, pricesOfClass } from './prices.js';

const KEYS_PER_REQUEST = 1000;

/** One write that a real run would make. Only a side in a bucket costs anything. */
export interface PlannedWrite extends Forecast {
  object: ObjectInfo;
  readsBucket: boolean;
  writesBucket: boolean;
  storageClass: string | undefined;
}

/** Adds up what a run would ask of S3, and what that costs. Retries, comparisons, tags, mends and what is preserved come on top. */
export class Estimate {
  readonly #prices: Prices;
  readonly #plan: Omit<Plan, 'cost'> = {
    objects: 0,
    bytes: 0,
    routes: {},
    requests: { list: 0, read: 0, write: 0, delete: 0 },
  };
  readonly #cost = { requests: 0, transfer: 0, retrieval: 0 };

  constructor(prices: Prices) {
    this.#prices = prices;
  }

  write({ object, route, parts, readsBucket, writesBucket, storageClass }: PlannedWrite, isRead: boolean): void {
    const plan = this.#plan;
    plan.objects++;
    plan.bytes += object.size;
    plan.routes[route] = (plan.routes[route] ?? 0) + 1;
    if (writesBucket)
      this.#requests('write', parts === undefined ? 1 : parts + 2, pricesOfClass(this.#prices, storageClass).write);
    if (!readsBucket || !isRead) return;
    const from = pricesOfClass(this.#prices, object.storageClass);
    const lookups = parts === undefined ? 0 : (partCountOf(object.etag) ?? 0) > 1 ? 3 : 1;
    this.#requests('read', lookups + (route === 'stream' ? (parts ?? 1) : 0), from.read);
    this.#cost.transfer += (object.size / GiB) * this.#prices.transfer[route === 'stream' ? 'stream' : 'server'];
    this.#cost.retrieval += (object.size / GiB) * from.retrieval;
  }

  listing(keys: number): void {
    this.#requests('list', Math.max(1, Math.ceil(keys / KEYS_PER_REQUEST)), this.#prices.list);
  }

  batchDeletes(keys: number): void {
    this.#requests('delete', Math.ceil(keys / KEYS_PER_REQUEST), 0);
  }

  /** A move looks at each source again before it deletes it. */
  singleDeletes(keys: number): void {
    this.#requests('read', keys, pricesOfClass(this.#prices).read);
    this.#requests('delete', keys, 0);
  }

  plan(): Plan {
    const { currency, date } = this.#prices;
    const { requests, transfer, retrieval } = this.#cost;
    const amounts = { requests, transfer, retrieval, total: requests + transfer + retrieval };
    const rounded = Object.entries(amounts).map(([name, amount]) => [name, Number(amount.toPrecision(6))]);
    return { ...this.#plan, cost: { ...(Object.fromEntries(rounded) as typeof amounts), currency, prices: date } };
  }

  #requests(kind: keyof Plan['requests'], count: number, pricePerThousand: number): void {
    this.#plan.requests[kind] += count;
    this.#cost.requests += (count / 1000) * pricePerThousand;
  }
}
