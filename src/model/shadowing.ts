// Rules that no request can reach, because an earlier rule takes all that they would.
import { entryOf } from './collections.js';
import type { Condition } from './expression.js';
import { Facts } from './facts.js';
import { keyOf } from './key.js';
import { conjuncts, isAlways } from './logic.js';
import type { Rule, Rules } from './rule.js';

/** Each rule is held against this many earlier ones at most, which keeps long lists linear. */
const MOST_COMPARISONS = 24;

/** Rules that need different exact values cannot shadow each other, so they are kept apart. */
function shelfOf(when: Condition): string {
  const exact = conjuncts(when).find((fact) => fact.kind === 'test' && fact.match.kind === 'equals');
  return exact ? keyOf(exact) : '';
}

export function withoutShadowed(rules: Rules): Rule[] {
  const reachable: Rule[] = [];
  const shelves = new Map<string, Condition[]>();
  for (const rule of rules) {
    // What stands behind a stand-in for something unknown stays, for the day when that is replaced.
    if (rule.widenedBy) {
      reachable.push(rule);
      continue;
    }
    if (isAlways(rule.when)) return [...reachable, rule];
    const shelf = shelfOf(rule.when);
    const own = entryOf(shelves, shelf, () => []);
    const earlier = shelf ? [...(shelves.get('') ?? []), ...own] : own;
    const known = earlier.length ? new Facts().given(rule.when).simplifier() : undefined;
    if (known && earlier.some((when) => isAlways(known.condition(when)))) continue;
    reachable.push(rule);
    if (own.length < MOST_COMPARISONS) own.push(rule.when);
  }
  return reachable;
}
