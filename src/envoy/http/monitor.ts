// The two uses of `serversUp` that Envoy has forms for: a page that tells of a pool's health, and a spare pool.
import type { Condition } from '../../model/expression.js';
import { Facts } from '../../model/facts.js';
import { same } from '../../model/key.js';
import { allOf, conjuncts, isNever } from '../../model/logic.js';
import type { Pool } from '../../model/pool.js';
import type { Rule, Rules } from '../../model/rule.js';
import { GUARDS } from '../../report/catalogue/guards.js';
import { from, why } from '../annotation.js';
import { directMatcher } from '../expression/matchers.js';
import { healthFilter, type ServersUp } from '../lua/health.js';
import { Names } from '../names.js';
import { extension, type Cluster, type Extension, type HeaderMatcher, type Settings } from '../resources.js';
import type { FeatureFactory } from './context.js';

/** A rule for when too few servers are up, and the next rule, which takes the same requests otherwise. */
interface Switch {
  readonly condition: ServersUp;
  readonly down: Rule;
  readonly up: Rule;
}

/** The name of an aggregate cluster rides on the rule, through whatever later features make of it. */
const AGGREGATE = Symbol('aggregate');
type WithSpare = Rule & { readonly [AGGREGATE]?: string };

const UNSIGNED = 'unsigned_monitor';

/** The health check filter adds this header after the route's edits, so only a filter ahead of it can take it out. */
function unsignedFilter(): Extension {
  const response_mutations = [{ remove: 'x-envoy-upstream-healthchecked-cluster' }];
  return extension(UNSIGNED, 'filters.http.header_mutation.v3.HeaderMutation', { mutations: { response_mutations } });
}

export const monitor: FeatureFactory = (context) => {
  const names = new Names();
  const aggregates = new Map<string, string>();
  const clusterByRoute = new Map<string, string>();

  function asPage({ condition, down, up }: Switch, earlier: Rules): Rule | undefined {
    const answers = (rule: Rule, status: number): boolean =>
      rule.outcome.kind === 'respond' &&
      rule.outcome.status === status &&
      rule.steps.every(({ kind }) => kind === 'header' || kind === 'assign');
    // The filter answers ahead of the routes, for every site.
    const there = new Facts().given(up.when).simplifier();
    const isFirst = context.listener.sites.length === 1 && earlier.every((rule) => isNever(there.condition(rule.when)));
    const headers = isFirst && answers(down, 503) && answers(up, 200) ? headerMatchers(up.when) : undefined;
    if (!headers) return undefined;
    context.filters.use('monitor', UNSIGNED, unsignedFilter);
    const name = names.take(`monitor_${condition.pool.name}`);
    context.filters.use('monitor', name, () =>
      from(down.origins, `filter ${name}`, healthFilter(name, condition, headers, context)),
    );
    if (headers.some(({ string_match }) => string_match?.safe_regex)) context.usesRegexes();
    context.ledger.note(down.origins.slice(0, 1), GUARDS.emptyMonitorPage());
    return up;
  }

  function asAggregate({ condition, down, up }: Switch): WithSpare | undefined {
    const [spare, main] = [down.outcome, up.outcome];
    if (spare.kind !== 'forward' || main.kind !== 'forward' || main.pool !== condition.pool || condition.atLeast !== 1)
      return undefined;
    const otherwise = (rule: Rule): unknown => ({
      ...rule,
      name: '',
      when: '',
      outcome: { ...rule.outcome, pool: '' },
    });
    if (!same(otherwise(down), otherwise(up)) || ![main.pool, spare.pool].every(isPlainPool)) return undefined;
    const { clusters } = context.lowering;
    const members = [clusters.nameOf(main.pool), clusters.nameOf(spare.pool)];
    const name =
      aggregates.get(members.join()) ??
      clusters.add(members.join('_or_'), (given) => from(down.origins, `cluster ${given}`, aggregate(given, members)));
    aggregates.set(members.join(), name);
    clusters.refine(main.pool, keptUntilDown);
    return { ...up, origins: [...up.origins, ...down.origins], [AGGREGATE]: name };
  }

  return {
    rules(given) {
      const rules: Rule[] = [];
      for (const rule of given) {
        const found = switchOf(rules.at(-1), rule);
        const merged = found && (asPage(found, rules.slice(0, -1)) ?? asAggregate(found));
        if (merged) rules.pop();
        rules.push(merged ?? rule);
      }
      return rules;
    },

    route(route, rule: WithSpare) {
      const cluster = rule[AGGREGATE];
      if (cluster) clusterByRoute.set(route.name, cluster);
      return true;
    },

    host({ routes }) {
      for (const { name, route } of routes) if (route) route.cluster = clusterByRoute.get(name) ?? route.cluster;
    },
  };
};

function switchOf(down: Rule | undefined, up: Rule): Switch | undefined {
  const tests = down ? conjuncts(down.when) : [];
  const test = tests.find((one) => one.kind === 'not' && one.operand.kind === 'serversUp');
  if (!down || test?.kind !== 'not' || test.operand.kind !== 'serversUp') return undefined;
  const { atLeast, pool } = test.operand;
  const isSameScope = same(allOf(tests.filter((one) => one !== test)), allOf(conjuncts(up.when)));
  return isSameScope && atLeast >= 1 && atLeast <= pool.servers.length
    ? { condition: test.operand, down, up }
    : undefined;
}

function headerMatchers(when: Condition): HeaderMatcher[] | undefined {
  const found = conjuncts(when).map((one) => directMatcher(one, false, false)?.headers);
  return found.length && found.every((headers) => headers !== undefined) ? found.flat() : undefined;
}

/** The route speaks for one pool, so neither may need anything of it to pick a server. */
const isPlainPool = ({ dynamic, cookie, balance }: Pool): boolean => !dynamic && !cookie && balance.kind !== 'hash';

function aggregate(name: string, clusters: readonly string[]): Cluster {
  const cluster_type = extension('envoy.clusters.aggregate', 'clusters.aggregate.v3.ClusterConfig', { clusters });
  return { name, lb_policy: 'CLUSTER_PROVIDED', cluster_type };
}

function keptUntilDown(cluster: Cluster): Cluster {
  const assignment = { ...(cluster.load_assignment as Settings), policy: { overprovisioning_factor: 1_000_000 } };
  return { ...cluster, load_assignment: why(assignment, { policy: 'nothing spills over while one server is up' }) };
}
