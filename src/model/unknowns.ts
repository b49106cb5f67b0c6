// No door opens: wherever something unknown decides, the rules take the way that admits less.
import { MODEL } from '../report/catalogue/model.js';
import type { Ledger } from '../report/ledger.js';
import type { Directive, Origins } from './directive.js';
import type { Condition } from './expression.js';
import { same } from './key.js';
import { allOf, and, anyOf, constant, isNever, not } from './logic.js';
import { expressionsOf, mapLog, mapOutcome, mapResponseStep, mapRule, mapStep } from './map-rule.js';
import { rewriter, type Rewriter } from './rewrite.js';
import type { Outcome, ResponseStep, Rule, Rules, Step } from './rule.js';
import { EMPTY } from './values.js';
import { isUnknown, unknownsIn } from './walk.js';

/** The requests for which the condition may hold (`guess` true), or is sure to (`guess` false). */
export function bound(condition: Condition, guess: boolean): Condition {
  if (!unknownsIn(condition).length) return condition;
  if (condition.kind === 'not') return not(bound(condition.operand, !guess));
  if (condition.kind !== 'and' && condition.kind !== 'or') return constant(guess);
  return (condition.kind === 'and' ? allOf : anyOf)(condition.operands.map((operand) => bound(operand, guess)));
}

/** The unknowns in whatever `visit` shows to its rewriter. */
function unknownsOf(visit: (look: Rewriter) => unknown): Directive[] {
  return expressionsOf(visit).flatMap(unknownsIn);
}

export function refuses(outcome: Outcome): boolean {
  return outcome.kind === 'close' || outcome.kind === 'block' || (outcome.kind === 'respond' && outcome.status >= 400);
}

export function settleUnknowns(rules: Rules, ledger: Ledger): Rule[] {
  return rules
    .flatMap((rule) => (holdsUnknown(rule) ? settleCondition(settleContent(rule, ledger), ledger) : rule))
    .filter((rule) => !isNever(rule.when));
}

function holdsUnknown(rule: Rule): boolean {
  const assigns = (step: Step | ResponseStep): boolean =>
    step.kind === 'assign' && (isUnknown(step.value) || isUnknown(step.when));
  if (rule.recoveries?.length || rule.steps.some(assigns) || rule.responseSteps?.some(assigns)) return true;
  return expressionsOf((look) => mapRule(rule, look)).some(isUnknown);
}

function blocked(rule: Rule, cause: Directive, when: Condition): Rule {
  return {
    name: `${rule.name}-blocked`,
    when,
    steps: [],
    outcome: { kind: 'block', cause },
    logs: rule.logs,
    origins: [cause, ...rule.origins],
  };
}

function settleCondition(rule: Rule, ledger: Ledger): Rule[] {
  const causes = unknownsIn(rule.when);
  const [cause] = causes;
  if (!cause) return [rule];
  const [sure, possible] = [bound(rule.when, false), bound(rule.when, true)];
  const own = rule.origins.slice(0, 1);
  if (same(sure, possible)) return [{ ...rule, when: sure }];
  if (causes.every((one) => ledger.isWaived(one)) || own.some((one) => ledger.isWaived(one))) {
    ledger.note(causes, MODEL.unknownWaived());
    return [{ ...rule, when: sure }];
  }
  // A block's own directive has said why already.
  const unexplained = causes.filter((one) => rule.outcome.kind !== 'block' || rule.outcome.cause !== one);
  ledger.note(unexplained, refuses(rule.outcome) ? MODEL.unknownRefuses() : MODEL.unknownChooses());
  ledger.block(causes);
  if (!refuses(rule.outcome))
    return [
      { ...rule, when: sure },
      { ...blocked(rule, cause, possible), widenedBy: cause },
    ];
  ledger.note(
    own.filter((one) => !causes.includes(one)),
    MODEL.widened(cause),
  );
  return [{ ...rule, when: possible, widenedBy: cause }];
}

function settleContent(rule: Rule, ledger: Ledger): Rule {
  const blank = rewriter({
    value: (node) => (node.kind === 'unknown' ? EMPTY : undefined),
    condition: (node) => (unknownsIn(node).length ? bound(node, false) : node),
  });
  const lose = (origins: Origins, causes: readonly Directive[]): void => {
    for (const cause of causes) ledger.note(origins.slice(0, 1), MODEL.unknownFlows(cause));
  };
  const logs = rule.logs?.map((log) => mapLog({ ...log, when: bound(log.when, true) }, blank));

  const [cause] = [
    ...(rule.outcome.kind === 'respond' && refuses(rule.outcome)
      ? []
      : unknownsOf((look) => mapOutcome(rule.outcome, look))),
    ...rule.steps.flatMap((step) => (steers(step) ? unknownsOf((look) => mapStep(step, look)) : [])),
  ];
  if (cause) {
    ledger.note([cause], MODEL.unknownChooses());
    return blocked({ ...rule, logs }, cause, rule.when);
  }

  const steps = rule.steps.flatMap((step): Step[] => {
    const causes = unknownsOf((look) => mapStep(step, look));
    if (!causes.length) return [step];
    if (step.kind !== 'assign') lose(step.origins, causes);
    if (step.kind !== 'header') return [];
    // A header that the source may have replaced is removed, so that a client cannot forge it.
    const sure = unknownsIn(step.value).length ? [] : [{ ...step, when: bound(step.when, false) }];
    const doubtful = and(bound(step.when, true), ...sure.map(({ when }) => not(when)));
    const removal = step.action === 'add' ? [] : [{ ...step, action: 'remove' as const, value: EMPTY, when: doubtful }];
    return [...removal, ...sure].filter(({ when }) => !isNever(when));
  });

  let { widenedBy } = rule;
  const responseSteps = rule.responseSteps?.flatMap((step): ResponseStep[] => {
    const causes = unknownsOf((look) => mapResponseStep(step, look));
    if (!causes.length) return [step];
    if (step.kind === 'replace' && refuses(step.response) && !step.origins.some((one) => ledger.isWaived(one))) {
      ledger.note(causes, MODEL.unknownRefuses());
      ledger.block(causes);
      widenedBy ??= causes[0];
      return [mapResponseStep({ ...step, when: bound(step.when, true) }, blank)];
    }
    if (step.kind === 'assign') return [];
    lose(step.origins, causes);
    const narrowed = { ...step, when: bound(step.when, step.kind === 'header' && step.action === 'remove') };
    return isNever(narrowed.when) || unknownsOf((look) => mapResponseStep(narrowed, look)).length ? [] : [narrowed];
  });

  const recoveries = rule.recoveries?.map((recovery) => ({
    ...recovery,
    logic: settleUnknowns(recovery.logic, ledger),
  }));
  const outcome = rule.outcome.kind === 'respond' ? mapOutcome(rule.outcome, blank) : rule.outcome;
  return { ...rule, steps, outcome, responseSteps, recoveries, logs, widenedBy };
}

/** Steps without which the request must not go on. */
function steers(step: Step): boolean {
  return step.kind === 'ask' || (step.kind === 'header' && step.name === 'host');
}
