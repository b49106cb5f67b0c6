// Ways to look over and divide the rules of a listener.
import { ALWAYS, and, isAlways, isNever } from '../../model/logic.js';
import type { HttpListener } from '../../model/proxy.js';
import type { Forward, Rule, Rules, Step } from '../../model/rule.js';

export const rulesOf = (listener: HttpListener<Rules>): Rule[] => listener.sites.flatMap((site) => site.logic);

export function forwardsOf(listener: HttpListener<Rules>): Forward[] {
  return rulesOf(listener).flatMap(({ outcome }) => (outcome.kind === 'forward' ? [outcome] : []));
}

export function stepsOf<Kind extends Step['kind']>(rule: Rule, kind: Kind): (Step & { kind: Kind })[] {
  return rule.steps.filter((step): step is Step & { kind: Kind } => step.kind === kind);
}

/** For steps that a route either has or lacks: the rule with each conditional one, and then the rule without it. */
export function withoutConditional(rule: Rule, kind: Step['kind']): Rule[] {
  const step = stepsOf(rule, kind).find(({ when }) => !isAlways(when));
  if (!step) return [rule];
  const taken = {
    ...rule,
    when: and(rule.when, step.when),
    steps: rule.steps.map((one) => (one === step ? { ...one, when: ALWAYS } : one)),
  };
  const skipped = { ...rule, steps: rule.steps.filter((one) => one !== step) };
  return [taken, skipped].filter(({ when }) => !isNever(when)).flatMap((half) => withoutConditional(half, kind));
}
