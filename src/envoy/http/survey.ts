// Ways to look over and divide the rules of a listener.
import { NONE } from '../../model/collections.js';
import type { Origins } from '../../model/directive.js';
import { keyOf } from '../../model/key.js';
import { ALWAYS, and, isAlways, isNever } from '../../model/logic.js';
import { leavesOfRule } from '../../model/map-rule.js';
import type { HttpListener } from '../../model/proxy.js';
import type { Forward, Outcome, Rule, Rules, Step } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import type { Expression } from '../../model/walk.js';

/** What a rule can have: a kind of step, of outcome or of condition, or one of its optional parts. */
export type Trait = Step['kind'] | Outcome['kind'] | 'serversUp' | 'authenticated' | 'recovery' | 'compression' | 'log';

export interface Survey {
  readonly rules: Rules;
  readonly forwards: readonly Forward[];
  /** Everything that the rules read. */
  readonly reads: readonly Expression[];
  /** Of the rules, and of those of their recoveries. */
  readonly traits: ReadonlySet<Trait>;
  /** The first rule that reads the normal path. */
  readonly normalPathReader?: Origins;
}

/** One pass for all features: going over thousands of rules costs more than most features do with them. */
export function survey({ sites }: HttpListener<Rules>): Survey {
  const rules: Rule[] = [];
  const forwards: Forward[] = [];
  const leaves = new Set<Expression>();
  const traits = new Set<Trait>();
  let normalPathReader: Origins | undefined;
  for (const { logic } of sites) {
    for (const rule of logic) {
      rules.push(rule);
      if (rule.outcome.kind === 'forward') forwards.push(rule.outcome);
      noteTraits(rule, traits);
      for (const leaf of leavesOfRule(rule)) {
        leaves.add(leaf);
        if (leaf.kind === 'part' && leaf.part === 'normalPath') normalPathReader ??= rule.origins;
      }
    }
  }
  const reads = [...new Map([...leaves].map((leaf) => [keyOf(leaf), leaf])).values()];
  for (const { kind } of reads) if (kind === 'serversUp' || kind === 'authenticated') traits.add(kind);
  return { rules, forwards, reads, traits, normalPathReader };
}

function noteTraits({ steps, outcome, recoveries = NONE, compression, logs }: Rule, traits: Set<Trait>): void {
  for (const { kind } of steps) traits.add(kind);
  traits.add(outcome.kind);
  if (compression) traits.add('compression');
  if (logs?.length) traits.add('log');
  for (const { logic } of recoveries) {
    traits.add('recovery');
    for (const rule of logic) noteTraits(rule, traits);
  }
}

export function stepsOf<Kind extends Step['kind']>(rule: Rule, kind: Kind): (Step & { kind: Kind })[] {
  return rule.steps.filter((step): step is Step & { kind: Kind } => step.kind === kind);
}

/** Keeps headers that only Envoy should see from the upstream, and from checkers. */
export function withholding(names: readonly string[], rule: Rule): Rule {
  const removals = names.map((name) => editHeader('remove', name, []));
  const steps = rule.steps.map((step) =>
    step.kind === 'ask'
      ? { ...step, request: { ...step.request, headers: [...step.request.headers, ...removals] } }
      : step,
  );
  return { ...rule, steps: [...steps, ...removals] };
}

/** For steps that a route either has or lacks: a rule with each conditional one, and then that rule without it. */
export function withoutConditional(rules: Rules, kind: Step['kind']): Rules {
  return rules.some((rule) => conditionalStep(rule, kind)) ? rules.flatMap((rule) => split(rule, kind)) : rules;
}

function conditionalStep({ steps }: Rule, kind: Step['kind']): Step | undefined {
  for (const step of steps) if (step.kind === kind && !isAlways(step.when)) return step;
  return undefined;
}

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
