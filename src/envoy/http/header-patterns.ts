// Removes request headers by a pattern of their names, before the router makes the route's own edits.
import { ALWAYS } from '../../model/logic.js';
import { leavesOfRule } from '../../model/map-rule.js';
import type { Rule } from '../../model/rule.js';
import { matchesText } from '../../model/text.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import { stringMatcher } from '../expression/matchers.js';
import { extension, typed } from '../resources.js';
import { configureFilter, type FeatureFactory } from './context.js';
import { stepsOf, withoutConditional } from './survey.js';

const NAME = 'remove_headers';
const MUTATION = 'filters.http.header_mutation.v3.HeaderMutation';

/** The request headers that are read after the route has been chosen. */
function readLater(rule: Rule): string[] {
  const leaves = leavesOfRule({ ...rule, when: ALWAYS });
  return leaves.flatMap((leaf) => (leaf.kind === 'header' && leaf.of === 'request' ? [leaf.name] : []));
}

export const headerPatterns: FeatureFactory = (context) => ({
  rules: (rules) =>
    rules.flatMap((rule) => (rule.outcome.kind === 'forward' ? withoutConditional([rule], 'removeHeaders') : rule)),

  route(route, rule) {
    const steps = stepsOf(rule, 'removeHeaders');
    if (!steps.length || rule.outcome.kind !== 'forward') return true;
    for (const { match, origins } of steps) {
      if (match.kind === 'regex') context.usesRegexes();
      const name = readLater(rule).find((one) => matchesText(match, one));
      if (name) context.ledger.note(origins.slice(0, 1), ROUTES.removedEarly(name));
    }
    const request_mutations = steps.map(({ match }) => ({ remove_on_match: { key_matcher: stringMatcher(match) } }));
    context.filters.use('requestEdit', NAME, () => extension(NAME, MUTATION));
    configureFilter(route, NAME, typed(`${MUTATION}PerRoute`, { mutations: { request_mutations } }));
    return true;
  },
});
