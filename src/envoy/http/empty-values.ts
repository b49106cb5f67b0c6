// In a route, an empty value is how a conditional edit says "not now", so it cannot also mean an empty header.
import type { Condition } from '../../model/expression.js';
import { Facts } from '../../model/facts.js';
import { same } from '../../model/key.js';
import { and, isAlways, isNever, not } from '../../model/logic.js';
import { mapRule } from '../../model/map-rule.js';
import type { Rule, Rules, Step } from '../../model/rule.js';
import { present } from '../../model/tests.js';
import { header, isNeverEmpty } from '../../model/values.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import type { HttpContext } from './context.js';

/** Each condition doubles the rule's routes. */
const MOST_CONDITIONS = 2;
const MOST_RULES = 30;

function maySendEmpty(step: Step): boolean {
  if (step.kind !== 'header' || isAlways(step.when) || step.name === 'host') return false;
  // A conditional removal is a removal, and then the client's value put back.
  if (step.action === 'remove') return step.origins.length > 0;
  return step.keepEmpty && !isNeverEmpty(step.value) && !same(step.when, not(present(header(step.name))));
}

/** Makes such edits unconditional, with a rule for each side of their condition, or else reports the difference. */
export function splitForEmptyValues(rules: Rules, context: HttpContext): Rules {
  if (!rules.some(({ steps }) => steps.some(maySendEmpty))) return rules;
  return rules.flatMap((rule) => split(rule, rules.length, context));
}

function split(rule: Rule, rulesOfSite: number, { ledger }: HttpContext): Rule[] {
  const doubtful = rule.outcome.kind === 'forward' ? rule.steps.filter(maySendEmpty) : [];
  const conditions = doubtful
    .map(({ when }) => when)
    .filter((when, at, all) => all.findIndex((other) => same(other, when)) === at);
  if (conditions.length > MOST_CONDITIONS || rulesOfSite > MOST_RULES) {
    for (const { origins } of doubtful) ledger.note(origins.slice(0, 1), ROUTES.emptyValue());
    return [rule];
  }
  return conditions.reduce<Rule[]>(
    (rules, when) =>
      rules.flatMap((one) => [knowing(one, when, and(one.when, when)), knowing(one, not(when), one.when)]),
    [rule],
  );
}

function knowing(rule: Rule, fact: Condition, when: Condition): Rule {
  const known = mapRule(rule, new Facts().given(fact).simplifier());
  return { ...known, when, steps: known.steps.filter((step) => !isNever(step.when)) };
}
