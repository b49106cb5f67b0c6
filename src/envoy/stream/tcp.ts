// One rule of a TCP listener as the filters of a chain.
import { isIpAddress } from '../../model/network.js';
import type { Pool } from '../../model/pool.js';
import type { StreamListener } from '../../model/proxy.js';
import { rewriter } from '../../model/rewrite.js';
import type { Forward, Rule, Rules } from '../../model/rule.js';
import { isPart, literal } from '../../model/values.js';
import { LISTENERS } from '../../report/catalogue/listeners.js';
import { from } from '../annotation.js';
import { isChecked } from '../cluster/checks.js';
import { mayBeSeveral, tiersOf } from '../cluster/endpoints.js';
import { hasChoice } from '../cluster/policy.js';
import { followsPort } from '../cluster/ports.js';
import { subsetChoice } from '../cluster/subsets.js';
import { Expressions } from '../expression/expressions.js';
import { stateValue } from '../filter-state.js';
import { streamLogs } from '../log/stream.js';
import type { Lowering } from '../lowering.js';
import { duration, extension, type Extension, type Settings } from '../resources.js';
import { nameState } from '../tls/upstream.js';
import { idleMs } from './rules.js';

/** The address of a pool that needs no cluster for each port: one unchecked server, on the client's own port. */
export function samePortHost({ servers, check }: Pool): string | undefined {
  const [only, ...others] = servers;
  if (!only?.relativePort || others.length || (check && only.check) || only.address.kind !== 'inet') return undefined;
  const { host, port } = only.address;
  return port === 0 && isIpAddress(host) ? (host.includes(':') ? `[${host}]` : host) : undefined;
}

/** Left out for a rule that closes the connection. */
export function tcpFilters(rule: Rule, listener: StreamListener<Rules>, lowering: Lowering): Extension[] | undefined {
  const { outcome } = rule;
  if (outcome.kind !== 'forward') {
    if (rule.logs?.length) lowering.ledger.notice(LISTENERS.refusalsNotLogged());
    return undefined;
  }
  const on_new_connection = upstreamState(rule, outcome, listener.tls.length > 0, lowering);
  if (!on_new_connection) {
    lowering.ledger.block(rule.origins.slice(0, 1));
    return undefined;
  }
  const { pool, preferredServers = [] } = outcome;
  for (const name of preferredServers) lowering.clusters.usageOf(pool).preferred.add(name);
  const proxy = extension('envoy.filters.network.tcp_proxy', 'filters.network.tcp_proxy.v3.TcpProxy', {
    stat_prefix: listener.name,
    cluster: lowering.clusters.nameOf(pool),
    idle_timeout: duration(idleMs(outcome) ?? 0),
    ...connectRetries(outcome, lowering),
    hash_policy: hashPolicy(pool, lowering),
    metadata_match: subsetChoice(pool, preferredServers),
    access_log: streamLogs(rule, 'tcp', lowering),
  });
  const state = extension('upstream', 'filters.network.set_filter_state.v3.Config', { on_new_connection });
  return [
    ...(on_new_connection.length ? [state] : []),
    from(rule.origins, `connections to ${lowering.clusters.nameOf(pool)}`, proxy),
  ];
}

/** Tries that may still find a server in place while the news of its ejection travels to the worker. */
const SPARE_TRIES = 3;

/** A TCP retry does not avoid the servers that it has tried: it reaches a backup only once the others are ejected. */
function connectRetries({ pool, retry }: Forward, { ledger }: Lowering): Settings {
  if (!retry?.attempts || !retry.on.includes('connectFailure')) return {};
  const tries = retry.attempts + 1;
  if (pool.ejection && mayBeSeveral(pool.servers, pool))
    return {
      max_connect_attempts: tries * pool.ejection.failures + SPARE_TRIES,
      backoff_options: { base_interval: '0.02s' },
    };
  const stays = tiersOf(pool).length > 1 || (pool.balance.kind === 'hash' && hasChoice(pool));
  if (stays && retry.otherServer && !isChecked(pool))
    ledger.note(pool.origins.slice(0, 1), LISTENERS.noStreamFailover());
  return { max_connect_attempts: tries };
}

export function hashPolicy(pool: Pool, { ledger }: Lowering): Settings[] | undefined {
  if (pool.balance.kind !== 'hash' || !hasChoice(pool)) return undefined;
  if (!isPart(pool.balance.key, 'clientAddress')) ledger.note(pool.origins.slice(0, 1), LISTENERS.streamHashKey());
  return [{ source_ip: {} }];
}

/** What the connection tells its cluster. Left out if it must not go on without something that cannot be had. */
function upstreamState(
  { origins }: Rule,
  { pool }: Forward,
  secure: boolean,
  { ledger, clusters }: Lowering,
): Settings[] | undefined {
  if (pool.dynamic) {
    ledger.note(origins.slice(0, 1), LISTENERS.dynamicStream());
    return undefined;
  }
  const state: Settings[] = [];
  if (followsPort(pool)) {
    state.push(
      stateValue(
        'envoy.network.transport_socket.original_dst_address',
        `${samePortHost(pool)}:%DOWNSTREAM_LOCAL_PORT%`,
      ),
    );
    clusters.refine(pool, ({ name, load_assignment: _, ...rest }) => ({
      name,
      type: 'ORIGINAL_DST',
      lb_policy: 'CLUSTER_PROVIDED',
      ...rest,
    }));
  }
  // A pool belongs to no listener, so its values still ask for the scheme, which a session does not have.
  const known = rewriter({
    value: (node) => (isPart(node, 'scheme') ? literal(secure ? 'https' : 'http') : undefined),
  });
  const expressions = new Expressions(false);
  const names = nameState(
    pool,
    (value) => expressions.format(known.value(value), { origins, inlineOnly: true }),
    ledger,
  );
  return names && [...state, ...names];
}
