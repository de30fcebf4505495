import type { Side } from '../../common/errors.js';
import type { Description } from '../../storage/examine.js';
import type { Failure } from '../events.js';
import { failureOf } from '../work-error.js';
import type { Finding, Status } from './examinee.js';
import { actionsFor, isGap, type Party, type Policy, policiesFor } from './policies.js';
import { DEST, type Right, SOURCE } from './rights.js';
import type { Leftover } from './scratch.js';
import type { Route, Verdict } from './verdict.js';

export interface Check {
  right: string;
  status: Status;
  /** The IAM actions that were refused. */
  needs?: string[];
  /** Whether a copy would fail for it. */
  blocks?: boolean;
  note?: string;
  error?: Failure;
}

export interface SideReport extends Partial<Description> {
  side: Side;
  location: string;
  /** Why nothing more could be tried. */
  error?: Failure;
  checks: Check[];
}

export interface Report {
  sides: SideReport[];
  policies: Policy[];
  leftovers: Leftover[];
  /** `done`: a copy would work. `failed`: it would not. `aborted`: the examination was cut short. */
  summary: { status: 'done' | 'failed' | 'aborted'; route?: Route; partsRoute?: Route };
}

export function reportOf(
  parties: Record<Side, Party>,
  { blockers, ...routes }: Verdict,
  leftovers: Leftover[],
  hasAcl: boolean,
): Report {
  const sides = (['source', 'dest'] as const).map((name): SideReport => {
    const { side, description } = parties[name];
    const checkOf = (right: Right, finding: Finding): Check => {
      const { status, error, note } = finding;
      if (!error) return { right: right.name, status, note };
      const needs = isGap(finding) && !side.isLocal ? actionsFor(right, finding, hasAcl) : undefined;
      // The cure of a refusal is the policy.
      const failure =
        status === 'denied' && !side.isLocal ? { code: error.code, message: error.message } : failureOf(error);
      return {
        right: right.name,
        status,
        needs,
        blocks: blockers.includes(right),
        note: right.without,
        error: failure,
      };
    };
    const checks = Object.values(name === 'source' ? SOURCE : DEST).flatMap((right) => {
      const finding = side.findings.get(right);
      return finding ? checkOf(right, finding) : [];
    });
    return { side: name, location: side.end.label, ...description, error: side.fault && failureOf(side.fault), checks };
  });
  const isDown = sides.some(({ error }) => error);
  const status = isDown || blockers.length > 0 ? 'failed' : 'done';
  return { sides, policies: policiesFor(parties, hasAcl), leftovers, summary: { status, ...(!isDown && routes) } };
}
