// The rules of a UDP listener as its one listener filter.
import type { Condition } from '../../model/expression.js';
import { allOf, isAlways, isNever, not } from '../../model/logic.js';
import type { StreamListener } from '../../model/proxy.js';
import type { Forward, Rule, Rules } from '../../model/rule.js';
import { LISTENERS } from '../../report/catalogue/listeners.js';
import { from } from '../annotation.js';
import { portsOf, withFixedPorts } from '../cluster/ports.js';
import { streamLogs } from '../log/stream.js';
import type { Lowering } from '../lowering.js';
import { extension, optionalDuration, type Settings } from '../resources.js';
import { admitted, idleMs, testableRules } from './rules.js';
import { matcherList } from './selection.js';
import { hashPolicy } from './tcp.js';

interface Way {
  readonly when: Condition;
  readonly rule: Rule;
  readonly outcome: Forward;
}

/** Envoy would drop any datagram above 1500 bytes. */
const socketConfig = (): Settings => ({ max_rx_datagram_size: 65_535 });

/** Left out if nothing is forwarded: a closed port then does the same. */
export function lowerUdp(listener: StreamListener<Rules>, lowering: Lowering): Settings | undefined {
  const ways = waysOf(listener, lowering);
  const [first] = ways;
  if (!first) return undefined;
  const route = ({ rule, outcome }: Way): Settings =>
    from(rule.origins, undefined, {
      action: extension('route', 'filters.udp.udp_proxy.v3.Route', { cluster: lowering.clusters.nameOf(outcome.pool) }),
    });
  const hashed = ways.some(({ outcome }) => hashPolicy(outcome.pool, lowering));
  if (ways.some(({ outcome }) => outcome.pool.ejection ?? outcome.retry?.attempts))
    lowering.ledger.notice(LISTENERS.udpFailover());
  const proxy = extension('envoy.filters.udp_listener.udp_proxy', 'filters.udp.udp_proxy.v3.UdpProxyConfig', {
    stat_prefix: listener.name,
    idle_timeout: optionalDuration(idleMs(first.outcome)),
    hash_policies: hashed ? [{ source_ip: true }] : undefined,
    upstream_socket_config: socketConfig(),
    matcher: matcherList(ways, route),
    access_log: streamLogs(first.rule, 'udp', lowering),
  });
  return { udp_listener_config: { downstream_socket_config: socketConfig() }, listener_filters: [proxy] };
}

/** The matcher has no action that drops, so each way leaves out what was refused before it. */
function waysOf(listener: StreamListener<Rules>, { ledger, clusters }: Lowering): Way[] {
  const rules = withFixedPorts(
    testableRules(listener, { datagrams: true }, ledger),
    portsOf(listener.addresses),
    clusters,
  );
  const allowed = [admitted(listener, ledger)];
  const ways: Way[] = [];
  for (const rule of rules) {
    const { outcome, origins } = rule;
    const when = allOf([...allowed, rule.when]);
    if (outcome.kind === 'forward' && outcome.pool.dynamic) {
      ledger.note(origins.slice(0, 1), LISTENERS.dynamicStream());
      ledger.block(origins.slice(0, 1));
    }
    if (outcome.kind !== 'forward' || outcome.pool.dynamic) allowed.push(not(rule.when));
    else if (!isNever(when)) ways.push({ when, rule, outcome });
    if (outcome.kind === 'forward' && outcome.pool.servers.some((server) => server.proxyProtocol))
      ledger.note(origins.slice(0, 1), LISTENERS.udpProxyProtocol());
    if (outcome.kind !== 'forward' && rule.logs?.length) ledger.notice(LISTENERS.refusalsNotLogged());
    if (isAlways(rule.when)) break;
  }
  return ways;
}
