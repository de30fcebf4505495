import type { Plan } from '../work/events.js';
import { count, size } from './display/figures.js';

/** How a dry run ends. */
export function planLines({ objects, bytes, routes, requests, cost }: Plan): string[] {
  const some = (amounts: Partial<Record<string, number>>): string =>
    Object.entries(amounts)
      .flatMap(([name, amount]) => (amount ? `${count(amount)} ${name}` : []))
      .join(', ') || 'none';
  const money = (amount: number): string => (amount === 0 || amount >= 0.01 ? amount.toFixed(2) : '<0.01');
  const parts = `requests ${money(cost.requests)}, transfer ${money(cost.transfer)}, retrieval ${money(cost.retrieval)}`;
  return [
    `Plan: ${count(objects)} ${objects === 1 ? 'object' : 'objects'}, ${size(bytes)}; route: ${some(routes)}`,
    `Requests: ${some(requests)}`,
    `Estimated cost: ${money(cost.total)} ${cost.currency} (${parts}), at prices of ${cost.prices}`,
  ];
}
