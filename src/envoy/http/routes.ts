// Rules as routes.
import { NONE } from '../../model/collections.js';
import { handOver } from '../../model/cutover/handover.js';
import type { Origins } from '../../model/directive.js';
import { rewriter } from '../../model/rewrite.js';
import type { Rule, Rules } from '../../model/rule.js';
import { endsTheList } from '../../model/rule-order.js';
import { settleUnknowns } from '../../model/unknowns.js';
import { from, TAKES, type Annotated } from '../annotation.js';
import type { Names } from '../names.js';
import type { Route } from '../resources.js';
import type { HttpContext, HttpFeature } from './context.js';
import { isUnmatchable, routeMatches } from './match.js';

export function lowerRules(
  rules: Rules,
  names: Names,
  context: HttpContext,
  features: readonly HttpFeature[],
): Route[] {
  const routes: Route[] = [];
  const { fallback } = context.listener;
  const add = (given: Rule, mayGuess: boolean): void => {
    const rule = handOver(given, fallback);
    const matches = routeMatches(rule.when, rule.origins, context);
    if (!matches) {
      for (const settled of withUnknowns(rule, mayGuess, context)) add(settled, false);
      return;
    }
    const route =
      fill(rule, names.take(rule.name), features) ??
      fill(
        handOver(blocked(rule, context), fallback),
        names.take(`${rule.name}-${fallback ? 'fallback' : 'blocked'}`),
        features,
      );
    if (!route) return;
    context.lua.routed(rule);
    (route as Annotated)[TAKES] = rule.when;
    from(originsOf(rule), `route ${route.name}`, route);
    // The routes of one rule share its name: that is what logs and `explain` show.
    matches.forEach((match, at) => {
      const own = at ? { ...route, route: route.route && { ...route.route } } : route;
      own.match = match;
      routes.push(own);
    });
  };
  for (const rule of rules) {
    add(rule, true);
    if (endsTheList(rule)) break;
  }
  return routes;
}

function originsOf({ origins, steps, responseSteps = NONE }: Rule): Origins {
  let all = origins;
  for (const step of steps) if (step.origins.length) all = all.concat(step.origins);
  for (const step of responseSteps) if (step.origins.length) all = all.concat(step.origins);
  return all;
}

function fill(rule: Rule, name: string, features: readonly HttpFeature[]): Route | undefined {
  const route: Route = { name, match: {}, route: undefined, direct_response: undefined };
  for (const feature of features) if (feature.route?.(route, rule) === false) return undefined;
  return route;
}

function blocked({ name, when, origins, logs }: Rule, { ledger, listener }: HttpContext): Rule {
  const [cause] = [...origins, ...listener.origins];
  if (!cause) throw new Error(`the rule ${name} comes from no directive`);
  ledger.block([cause]);
  return { name, when, steps: [], outcome: { kind: 'block', cause }, logs, origins };
}

/** What Envoy cannot test is as unknown as what could not be read. */
function withUnknowns(rule: Rule, sparing: boolean, context: HttpContext): Rules {
  const [origin] = [...rule.origins, ...context.listener.origins];
  if (!origin) return [];
  context.cannotExpress('its condition', [origin]);
  const replace = rewriter({
    condition: (node) => {
      if (node.kind === 'and' || node.kind === 'or' || node.kind === 'not') return undefined;
      return !sparing || isUnmatchable(node, rule.origins, context) ? { kind: 'unknown', origin } : node;
    },
  });
  return settleUnknowns([{ ...rule, when: replace.condition(rule.when) }], context.ledger);
}
