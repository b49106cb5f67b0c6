// The filter chains of a listener, and the listener filters that find out what is needed to choose among them.
import { entryOf } from '../../model/collections.js';
import { ALWAYS, and, not } from '../../model/logic.js';
import { expressionsOf, mapRule } from '../../model/map-rule.js';
import type { HttpListener, Listener, StreamListener } from '../../model/proxy.js';
import type { Rules } from '../../model/rule.js';
import type { ListenerTls } from '../../model/tls.js';
import { leavesOf, type Expression } from '../../model/walk.js';
import { LISTENERS } from '../../report/catalogue/listeners.js';
import { TLS } from '../../report/catalogue/tls.js';
import { from, shared } from '../annotation.js';
import { portsOf, withFixedPorts } from '../cluster/ports.js';
import { lowerHttp } from '../http/manager.js';
import { LARGE_REGEXES, type Lowering } from '../lowering.js';
import { duration, extension, unlessEmpty, type FilterChain, type Settings } from '../resources.js';
import { Sharing } from '../sharing.js';
import { contextOrder, listenerTls, mergeContexts, quicTls } from '../tls/listener.js';
import { computedNames } from '../tls/upstream.js';
import { admitted, testableRules } from './rules.js';
import { selectChains, type Branch } from './selection.js';
import { samePortHost, tcpFilters } from './tcp.js';

/** Up to this many ports, a cluster for each reads more plainly than one that takes its address from the connection. */
const FEW_PORTS = 4;

export const isQuic = (listener: Listener<Rules>): boolean => listener.kind === 'http' && listener.codec === 'http3';

/** Left out for a QUIC listener that would refuse everyone. */
export function lowerChains(listener: Listener<Rules>, lowering: Lowering): Settings | undefined {
  const rules = listener.kind === 'http' ? listener.sites.flatMap((site) => site.logic) : listener.logic;
  const contexts = mergeContexts(listener.tls, rules.length, lowering.ledger);
  const within =
    listener.kind === 'http' ? httpBranches(listener, contexts, lowering) : tcpBranches(listener, lowering);
  const branches = [
    { when: not(admitted(listener, lowering.ledger)) },
    ...withTls(listener, contexts, within, lowering),
  ];
  const selection = selectChains(branches, isQuic(listener));
  if (!selection.filter_chains.length) return undefined;
  if (/"regex":/.test(JSON.stringify(selection.filter_chain_matcher ?? '')))
    Object.assign(lowering.runtime, LARGE_REGEXES);
  if (isQuic(listener)) return { udp_listener_config: { quic_options: {} }, ...selection };

  const inspects = branches.some(({ when }) => readsHello(when)) || needsName(listener, rules);
  const listener_filters = [
    ...(listener.proxyProtocol
      ? [extension('envoy.filters.listener.proxy_protocol', 'filters.listener.proxy_protocol.v3.ProxyProtocol')]
      : []),
    ...(inspects
      ? [extension('envoy.filters.listener.tls_inspector', 'filters.listener.tls_inspector.v3.TlsInspector')]
      : []),
  ];
  return {
    listener_filters: unlessEmpty(listener_filters),
    ...(inspects && patience(listener, lowering)),
    ...selection,
  };
}

/** The branches for the clients of one TLS context, or of a listener that has none. */
type Within = (tls: ListenerTls | undefined) => Branch[];

function withTls(
  listener: Listener<Rules>,
  contexts: readonly ListenerTls[],
  within: Within,
  { clusters, ledger }: Lowering,
): Branch[] {
  if (!contexts.length) return within(undefined);
  const sharing = new Sharing();
  const secured = (tls: ListenerTls): Branch[] => {
    if (isQuic(listener) && tls.clientCertificates) {
      ledger.note(listener.origins.slice(0, 1), TLS.quicClientCertificates());
      return [{ when: ALWAYS }];
    }
    const socket = isQuic(listener) ? quicTls(tls, clusters.tls) : listenerTls(tls, clusters.tls, sharing);
    const branches = within(tls);
    const chains = new Set(branches.flatMap(({ chain }) => chain ?? []));
    for (const chain of chains) {
      chain.transport_socket = chains.size > 1 ? shared('tls', socket) : socket;
      if (contexts.length > 1) from(tls.origins, `filter chain ${String(chain.name)}`, chain);
    }
    return branches;
  };
  const byContext = new Map(contexts.map((tls) => [tls, secured(tls)]));
  return contextOrder(contexts).flatMap(({ when, tls }) =>
    (byContext.get(tls) ?? []).map((branch) => ({
      ...branch,
      when: and(when, branch.when),
      sight: { alpn: tls.alpn },
    })),
  );
}

function httpBranches(listener: HttpListener<Rules>, contexts: readonly ListenerTls[], lowering: Lowering): Within {
  const ports = portsOf(listener.addresses);
  const sites = listener.sites.map((site) => ({
    ...site,
    logic: withFixedPorts(site.logic, ports, lowering.clusters),
  }));
  const filters = lowerHttp({ ...listener, sites }, lowering);
  if (contexts.length > 1) shared(listener.name, filters);
  return (tls) => [
    { when: ALWAYS, chain: { name: tls?.names[0] ?? listener.name, transport_socket: undefined, filters } },
  ];
}

function tcpBranches(listener: StreamListener<Rules>, lowering: Lowering): Within {
  const ports = portsOf(listener.addresses);
  return (tls) => {
    const testable = testableRules(listener, { alpn: tls?.alpn }, lowering.ledger);
    const rules = withFixedPorts(
      testable,
      ports,
      lowering.clusters,
      (pool) => ports.length > FEW_PORTS && samePortHost(pool) !== undefined,
    );
    const chains = new Map<string, FilterChain>();
    const branches = rules.map((rule): Branch => {
      const filters = tcpFilters(rule, listener, lowering);
      if (!filters) return { when: rule.when };
      const key = JSON.stringify(filters);
      const chain = entryOf(chains, key, () => ({ name: rule.name, transport_socket: undefined, filters }));
      return { when: rule.when, chain };
    });
    // What no rule takes must not reach the rules of the next context.
    return [...branches, { when: ALWAYS }];
  };
}

function readsHello(node: Expression): boolean {
  return leavesOf(node).some(
    (leaf) =>
      (leaf.kind === 'part' && (leaf.part === 'sni' || leaf.part === 'alpn')) ||
      (leaf.kind === 'connection' && leaf.fact === 'tlsHello'),
  );
}

/** Envoy learns the server name from the inspector alone, even where it terminates TLS. */
function needsName(listener: Listener<Rules>, rules: Rules): boolean {
  if (listener.kind === 'http' && !listener.tls.length) return false;
  return rules.some((rule) => {
    const pool = rule.outcome.kind === 'forward' ? rule.outcome.pool : undefined;
    const ofPool = pool
      ? [...computedNames(pool).map(({ value }) => value), ...('key' in pool.balance ? [pool.balance.key] : [])]
      : [];
    const read = [...expressionsOf((look) => mapRule(rule, look)), ...ofPool].flatMap(leavesOf);
    const waits =
      listener.tls.length > 0 || ('inspectTimeoutMs' in listener && listener.inspectTimeoutMs !== undefined);
    return waits && read.some((leaf) => leaf.kind === 'part' && leaf.part === 'sni');
  });
}

/** Without this, a client that waits for the server's greeting would be closed for sending no hello. */
function patience(listener: Listener<Rules>, { ledger }: Lowering): Settings {
  if (listener.kind === 'http' || listener.inspectTimeoutMs === undefined) return {};
  // Going on after the timeout would also let a client in that sent no PROXY protocol header.
  if (listener.proxyProtocol) ledger.notice(LISTENERS.silentClients());
  return {
    listener_filters_timeout: duration(Math.max(1, listener.inspectTimeoutMs)),
    continue_on_listener_filters_timeout: !listener.proxyProtocol || undefined,
  };
}
