import { printable } from '../../common/printable.js';
import type { Report } from '../../work/doctor/report.js';

export function jsonOf({ sides, policies, leftovers, summary }: Report): string[] {
  const events = [
    ...sides.flatMap(({ checks, ...about }) => [
      { event: 'side', ...about },
      ...checks.map((check) => ({ event: 'check', side: about.side, ...check })),
    ]),
    ...policies.map((policy) => ({ event: 'policy', ...policy })),
    ...leftovers.map((leftover) => ({ event: 'leftover', ...leftover })),
    { event: 'summary', ...summary },
  ];
  return events.map((event) => printable(JSON.stringify(event)));
}
