// No door opens: wherever something unknown decides, the rules take the way that admits less.
import { MODEL } from '../report/catalogue/model.js';
import type { Ledger } from '../report/ledger.js';
import type { Directive, Origins } from './directive.js';
import type { Condition, Value } from './expression.js';
import { keyOf, same } from './key.js';
import { allOf, ALWAYS, and, anyOf, constant, isAlways, isNever, NEVER, not, or } from './logic.js';
import { expressionsOf, leavesOfRule, mapLog, mapOutcome, mapResponseStep, mapStep } from './map-rule.js';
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

export function settleUnknowns(rules: Rules, ledger: Ledger): Rules {
  if (!rules.some((rule) => holdsUnknown(rule) || rule.outcome.kind === 'block' || isNever(rule.when))) return rules;
  const blockedFor = new Map<string, Directive>();
  const repeatsBlock = ({ when, outcome }: Rule): boolean => {
    if (outcome.kind !== 'block') return false;
    const isRepeat = blockedFor.get(keyOf(when)) === outcome.cause;
    blockedFor.set(keyOf(when), outcome.cause);
    return isRepeat;
  };
  return rules
    .flatMap((rule) => (holdsUnknown(rule) ? settleRule(rule, ledger) : rule))
    .filter((rule) => !isNever(rule.when) && !repeatsBlock(rule));
}

function settleRule(rule: Rule, ledger: Ledger): Rule[] {
  return settleSteering(rule, ledger).flatMap((one) => settleCondition(settleContent(one, ledger), ledger));
}

const assignsUnknown = (step: Step | ResponseStep): boolean =>
  step.kind === 'assign' && (isUnknown(step.value) || isUnknown(step.when));

function holdsUnknown(rule: Rule): boolean {
  if (rule.recoveries?.length || rule.steps.some(assignsUnknown) || rule.responseSteps?.some(assignsUnknown))
    return true;
  return leavesOfRule(rule).some(({ kind }) => kind === 'unknown');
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
  const widened = { ...rule, when: possible, widenedBy: cause };
  ledger.note(
    own.filter((one) => !causes.includes(one)),
    refuses(rule.outcome) ? MODEL.widened(cause) : MODEL.waiting(cause),
  );
  if (refuses(rule.outcome)) return [widened];
  const standIn = { ...blocked(rule, cause, possible), widenedBy: cause };
  // A rule that is sure of no request waits behind its stand-in, so that only its match is left to write.
  return isNever(sure) ? [standIn, widened] : [{ ...rule, when: sure }, standIn];
}

const blanker = (): Rewriter =>
  rewriter({
    value: (node) => (node.kind === 'unknown' ? EMPTY : undefined),
    condition: (node) => (unknownsIn(node).length ? bound(node, false) : node),
  });

/** The requests for which the choice between two values, or the value chosen, is not known. */
function doubtUnder(when: Condition, then: Value, otherwise: Value = EMPTY): Condition {
  const [sure, possible] = [bound(when, false), bound(when, true)];
  const undecided = unknownsIn(when).length ? and(possible, not(sure)) : NEVER;
  return or(undecided, and(possible, doubtOf(then)), and(not(sure), doubtOf(otherwise)));
}

function doubtOf(value: Value): Condition {
  if (!unknownsIn(value).length) return NEVER;
  if (value.kind === 'choice') return doubtUnder(value.when, value.then, value.otherwise);
  return value.kind === 'concat' ? anyOf(value.parts.map(doubtOf)) : ALWAYS;
}

/** Blocks the requests whose target, Host or answer is not known, and leaves the rule to the others. */
function settleSteering(rule: Rule, ledger: Ledger): Rule[] {
  const { outcome } = rule;
  const steering = rule.steps.filter((step) => steers(step) && unknownsOf((look) => mapStep(step, look)).length);
  const held = outcome.kind === 'respond' && refuses(outcome) ? [] : expressionsOf((look) => mapOutcome(outcome, look));
  const [cause] = [...held.flatMap(unknownsIn), ...unknownsOf((look) => steering.map((step) => mapStep(step, look)))];
  if (!cause) return [rule];
  ledger.note([cause], MODEL.unknownChooses());
  const target = outcome.kind === 'forward' && [outcome.path, outcome.querySuffix, outcome.method, outcome.destination];
  const doubt = anyOf([
    ...(target ? target.map((value) => doubtOf(value ?? EMPTY)) : [constant(held.some(isUnknown))]),
    ...steering.map((step) => (step.kind === 'header' ? doubtUnder(step.when, step.value) : ALWAYS)),
  ]);
  const standIn = blocked(rule, cause, and(rule.when, doubt));
  if (isAlways(doubt)) {
    // If only Host is missing, the rest of the rule waits behind its stand-in.
    const isWhole = target && !held.some(isUnknown) && steering.every(({ kind }) => kind === 'header');
    const rest = { ...rule, steps: rule.steps.filter((step) => !steering.includes(step)) };
    return isWhole
      ? [
          { ...standIn, widenedBy: cause },
          { ...rest, widenedBy: cause },
        ]
      : [standIn];
  }
  const blank = blanker();
  const steps = rule.steps.map((step) => (steering.includes(step) ? mapStep(step, blank) : step));
  return [standIn, { ...rule, steps: steps.filter(({ when }) => !isNever(when)), outcome: mapOutcome(outcome, blank) }];
}

function settleContent(rule: Rule, ledger: Ledger): Rule {
  const blank = blanker();
  const lose = (origins: Origins, causes: readonly Directive[]): void => {
    const isExplained = (cause: Directive): boolean => cause === origins[0] && ledger.isLost(cause);
    for (const cause of causes)
      ledger.note(origins.slice(0, 1), MODEL.unknownFlows(isExplained(cause) ? undefined : cause));
  };
  const logs = rule.logs?.map((log) => mapLog({ ...log, when: bound(log.when, true) }, blank));

  const steps = rule.steps.flatMap((step): Step[] => {
    const causes = unknownsOf((look) => mapStep(step, look));
    if (!causes.length) return [step];
    if (step.kind !== 'assign') lose(step.origins, causes);
    if (step.kind === 'removeHeaders') return [{ ...step, when: bound(step.when, true) }];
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
