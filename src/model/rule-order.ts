import { isAlways } from './logic.js';
import type { Rule, Rules } from './rule.js';

/**
 * Whether the rules after this one can go. Those behind something unknown stay, though no request gets to them: once
 * the route that stands in for it is replaced, the rest is there.
 */
export const endsTheList = (rule: Rule): boolean => isAlways(rule.when) && !rule.widenedBy;

export const upToTheEnd = (rules: Rules): Rules => rules.slice(0, rules.findIndex(endsTheList) + 1 || undefined);
