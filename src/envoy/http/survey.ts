// Ways to look over and divide the rules of a listener.
import type { Origins } from '../../model/directive.js';
import { keyOf } from '../../model/key.js';
import { ALWAYS, and, isAlways, isNever } from '../../model/logic.js';
import { leavesOfRule } from '../../model/map-rule.js';
import type { HttpListener } from '../../model/proxy.js';
import { remembering } from '../../model/remember.js';
import type { Forward, Rule, Rules, Step } from '../../model/rule.js';
import type { Expression } from '../../model/walk.js';

export const rulesOf = remembering((listener: HttpListener<Rules>): Rules =>
  listener.sites.flatMap((site) => site.logic),
);

export const forwardsOf = remembering((listener: HttpListener<Rules>): readonly Forward[] =>
  rulesOf(listener)
    .map(({ outcome }) => outcome)
    .filter((outcome) => outcome.kind === 'forward'),
);

export interface Survey {
  readonly reads: readonly Expression[];
  readonly stepKinds: ReadonlySet<Step['kind']>;
  /** The first rule that reads the normal path. */
  readonly normalPathReader?: Origins;
}

export function survey(listener: HttpListener<Rules>): Survey {
  const reads = new Map<string, Expression>();
  const stepKinds = new Set<Step['kind']>();
  const noteSteps = ({ steps, recoveries }: Rule): void => {
    for (const { kind } of steps) stepKinds.add(kind);
    if (recoveries) for (const { logic } of recoveries) logic.forEach(noteSteps);
  };
  let normalPathReader: Origins | undefined;
  for (const rule of rulesOf(listener)) {
    noteSteps(rule);
    for (const leaf of leavesOfRule(rule)) {
      reads.set(keyOf(leaf), leaf);
      if (leaf.kind === 'part' && leaf.part === 'normalPath') normalPathReader ??= rule.origins;
    }
  }
  return { reads: [...reads.values()], stepKinds, normalPathReader };
}

export function stepsOf<Kind extends Step['kind']>(rule: Rule, kind: Kind): (Step & { kind: Kind })[] {
  return rule.steps.filter((step): step is Step & { kind: Kind } => step.kind === kind);
}

/** For steps that a route either has or lacks: a rule with each conditional one, and then that rule without it. */
export function withoutConditional(rules: Rules, kind: Step['kind']): Rules {
  return rules.some((rule) => conditionalStep(rule, kind)) ? rules.flatMap((rule) => split(rule, kind)) : rules;
}

const conditionalStep = ({ steps }: Rule, kind: Step['kind']): Step | undefined =>
  steps.find((step) => step.kind === kind && !isAlways(step.when));

function split(rule: Rule, kind: Step['kind']): Rules {
  const step = conditionalStep(rule, kind);
  if (!step) return [rule];
  const taken = {
    ...rule,
    when: and(rule.when, step.when),
    steps: rule.steps.map((one) => (one === step ? { ...one, when: ALWAYS } : one)),
  };
  const skipped = { ...rule, steps: rule.steps.filter((one) => one !== step) };
  return [taken, skipped].filter(({ when }) => !isNever(when)).flatMap((half) => split(half, kind));
}
