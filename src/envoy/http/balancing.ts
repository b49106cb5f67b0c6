// Which server of its pool a request goes to: by a hash, by a cookie, or by name.
import { entryOf } from '../../model/collections.js';
import type { Value } from '../../model/expression.js';
import type { Rule } from '../../model/rule.js';
import { isPart } from '../../model/values.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { hasChoice } from '../cluster/policy.js';
import { subsetChoice } from '../cluster/subsets.js';
import { nameFor } from '../expression/expressions.js';
import { stateValue } from '../filter-state.js';
import { Names } from '../names.js';
import { extension, type Settings } from '../resources.js';
import { SINCE } from '../versions.js';
import { afterForwarding, type FeatureFactory, type HttpContext } from './context.js';
import { stickToCookie, withCookieSteps } from './sticky-cookie.js';

const HASH_KEYS = 'hash_keys';

export const balancing: FeatureFactory = (context) => {
  const { expressions, filters, ledger, lowering } = context;
  const computed = new Map<string, Settings>();
  const names = new Names();

  const computedHash = (key: Value, { origins }: Pick<Rule, 'origins'>): Settings | undefined => {
    const format = expressions.format(key, { origins });
    if (format === undefined) ledger.note(origins.slice(0, 1), TRAFFIC.hashKeyLost());
    if (!format) return undefined;
    ledger.needsEnvoy(SINCE.hashableState, 'hashing a computed key', origins);
    const state = entryOf(computed, format, () =>
      stateValue(names.take(`hash.${nameFor(key)}`), format, 'envoy.hashable_string'),
    );
    return { filter_state: { key: state.object_key } };
  };

  return {
    rules: (rules) => rules.map(withCookieSteps),

    route(route, rule) {
      const { outcome } = rule;
      if (outcome.kind !== 'forward' || !route.route) return true;
      const { pool, preferredServers = [] } = outcome;
      for (const name of preferredServers) lowering.clusters.usageOf(pool).preferred.add(name);
      route.route.metadata_match = subsetChoice(pool, preferredServers);
      stickToCookie(route, rule, outcome, context);
      if (pool.balance.kind !== 'hash' || !hasChoice(pool)) return true;
      const policy = nativeHash(pool.balance.key, rule, context) ?? computedHash(pool.balance.key, pool);
      route.route.hash_policy = policy && [policy];
      return true;
    },

    finish() {
      if (!computed.size) return;
      const config = { on_request_headers: [...computed.values()] };
      filters.use('stickiness', HASH_KEYS, () =>
        extension(HASH_KEYS, 'filters.http.set_filter_state.v3.Config', config),
      );
    },
  };
};

/** The router hashes after it has edited the request, so these serve only for what it leaves alone. */
function nativeHash(key: Value, rule: Rule, context: HttpContext): Settings | undefined {
  if (isPart(key, 'clientAddress')) return { connection_properties: { source_ip: true } };
  const { changed } = afterForwarding(rule, context, rule.origins);
  const source = key.kind === 'pair' ? key.input : key;
  if (changed?.(source) || (source.kind === 'header' && source.of !== 'request')) return undefined;
  if (key.kind === 'header') return { header: { header_name: key.name === 'host' ? ':authority' : key.name } };
  if (key.kind === 'pair' && source.kind === 'header' && source.name === 'cookie')
    return { cookie: { name: key.name } };
  if (key.kind === 'pair' && isPart(source, 'query')) return { query_parameter: { name: key.name } };
  if (context.expressions.normalising) return undefined;
  if (isPart(key, 'target')) return { header: { header_name: ':path' } };
  const withoutQuery = { pattern: { regex: '\\?.*' }, substitution: '' };
  return isPart(key, 'path') ? { header: { header_name: ':path', regex_rewrite: withoutQuery } } : undefined;
}
