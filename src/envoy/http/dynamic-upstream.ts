// What a request tells its cluster: the host to look up, and the names for TLS.
import type { Value } from '../../model/expression.js';
import type { Forward, Rule } from '../../model/rule.js';
import { matches } from '../../model/tests.js';
import { capture, choice, literal } from '../../model/values.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { why } from '../annotation.js';
import { dnsCache } from '../cluster/cluster.js';
import { stateValue } from '../filter-state.js';
import { celFilter } from '../log/logger.js';
import { extension, typed, type Settings } from '../resources.js';
import { computedNames, nameState } from '../tls/upstream.js';
import { configureFilter, type FeatureFactory, type HttpContext } from './context.js';

const STATE = 'upstream_names';
const STATE_FILTER = 'filters.http.set_filter_state.v3.Config';
/** No resolver knows this name. */
const NO_HOST = 'invalid';
const HOST_KEY = 'envoy.upstream.dynamic_host';
const HOST = { source: '^(\\[.*\\]|[^:]*)', ignoreCase: false };
const PORT = { source: ':(\\d+)$', ignoreCase: false };

export const dynamicUpstream: FeatureFactory = (context) => ({
  route(route, rule) {
    const { outcome } = rule;
    if (outcome.kind !== 'forward' || !(outcome.pool.dynamic || computedNames(outcome.pool).length)) return true;
    const format = (value: Value): string | undefined => context.expressions.format(value, { origins: rule.origins });
    const [names, destination] = [
      nameState(outcome.pool, format, context.ledger),
      destinationOf(rule, outcome, context),
    ];
    if (!names || !destination) return false;
    const on_request_headers = [...names, ...destination];
    if (!on_request_headers.length) return true;
    // An earlier stage than the look-up's, and one that still sees the request as it came.
    context.filters.use('stickiness', STATE, () => extension(STATE, STATE_FILTER));
    configureFilter(route, STATE, typed(STATE_FILTER, { on_request_headers }));
    return true;
  },

  // A destination without a host is the configuration's fault, not an upstream's.
  finish(manager) {
    if (!context.forwards.some(({ pool }) => pool.dynamic)) return;
    const filter = celFilter(`filter_state['${HOST_KEY}'] == b'${NO_HOST}'`);
    const mapper = why({ status_code: 500, filter }, { status_code: 'the destination names no host' });
    manager.local_reply_config = { mappers: [mapper, ...(manager.local_reply_config?.mappers ?? [])] };
  },
});

function destinationOf(
  { origins }: Rule,
  { pool, destination }: Forward,
  context: HttpContext,
): Settings[] | undefined {
  if (!pool.dynamic) return [];
  const { expressions, filters, ledger, lowering } = context;
  const format = (value: Value): string | undefined => expressions.format(value, { origins });
  // Without a host in filter state, Envoy would go wherever the client's Host says.
  const host =
    destination &&
    format(
      choice(
        matches(destination, { source: '^[^:]', ignoreCase: false }),
        capture(destination, HOST, 1),
        literal(NO_HOST),
      ),
    );
  const port =
    destination &&
    format(choice(matches(destination, PORT), capture(destination, PORT, 1), literal(pool.dynamic.tls ? '443' : '80')));
  if (!host || !port) {
    ledger.note(origins.slice(0, 1), TRAFFIC.destinationLost());
    return undefined;
  }
  const name = `look_up_${lowering.clusters.nameOf(pool)}`;
  filters.use('content', name, () =>
    extension(name, 'filters.http.dynamic_forward_proxy.v3.FilterConfig', {
      dns_cache_config: dnsCache(lowering.clusters.nameOf(pool), pool),
      allow_dynamic_host_from_filter_state: true,
    }),
  );
  return [stateValue(HOST_KEY, host), stateValue('envoy.upstream.dynamic_port', port)];
}
