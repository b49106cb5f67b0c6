// One pool as one cluster.
import type { Pool } from '../../model/pool.js';
import { CLUSTERS } from '../../report/catalogue/clusters.js';
import type { Ledger } from '../../report/ledger.js';
import { from, why } from '../annotation.js';
import {
  duration,
  extension,
  optionalDuration,
  typed,
  unlessBlank,
  type Cluster,
  type Settings,
} from '../resources.js';
import type { Sharing } from '../sharing.js';
import type { TlsSettings } from '../tls/parameters.js';
import { healthCheck, isChecked, outlierDetection, reportUncheckable } from './checks.js';
import { discovery, dnsSettings, isNamed, loadAssignment, mayBeSeveral, withUsableServers } from './endpoints.js';
import { balancePolicy, circuitBreakers } from './policy.js';
import { subsetConfig, type Usage } from './subsets.js';
import { transportsOf, type Transports } from './transports.js';

const ENVOY_CONNECT_MS = 5000;
/** Where the source sets no limit, the kernel gives up after about this long. */
const KERNEL_CONNECT_MS = 127_000;

const REASONS = {
  common_lb_config: 'a server that is down gets nothing, at once',
  connection_pool_per_downstream_connection: 'a connection speaks for one client',
  circuit_breakers: "lifts Envoy's own caps",
};

export function lowerPool(name: string, given: Pool, usage: Usage, tls: TlsSettings, sharing: Sharing): Cluster {
  const { ledger } = tls;
  const pool = withUsableServers(given, usage, ledger);
  const transports = transportsOf(pool, tls, sharing);
  const connectMs = pool.connectTimeoutMs || KERNEL_CONNECT_MS;
  const announcesClient = pool.protocol !== undefined && pool.servers.some((server) => server.proxyProtocol);
  const lb_subset_config = subsetConfig(pool, usage);
  const cluster: Cluster = {
    name,
    ...(pool.dynamic ? dynamicDiscovery(name, pool) : discovery(pool, ledger)),
    connect_timeout: connectMs === ENVOY_CONNECT_MS ? undefined : duration(connectMs),
    ...balancePolicy(pool, lb_subset_config !== undefined, ledger),
    lb_subset_config,
    load_assignment: pool.dynamic ? undefined : loadAssignment(name, pool, usage, transports.labelOf),
    ...health(pool, transports, tls, sharing),
    ...transports.settings,
    typed_extension_protocol_options: sharing.share(
      'http_options',
      protocolOptions(pool, canNegotiate(pool, transports, ledger)),
    ),
    connection_pool_per_downstream_connection: announcesClient || pool.privateConnections || undefined,
    upstream_connection_options: pool.tcpKeepalive ? { tcp_keepalive: {} } : undefined,
    upstream_bind_config: pool.sourceAddress
      ? { source_address: { address: pool.sourceAddress, port_value: 0 } }
      : undefined,
    circuit_breakers: sharing.share('limits', circuitBreakers(pool, usage, ledger)),
  };
  why(cluster, REASONS);
  // A shared setting remembers only the lines of its first user.
  const origins = [...pool.origins, ...(pool.check?.origins ?? [])];
  for (const server of pool.servers) if (server.tls) origins.push(...server.tls.origins);
  return from(origins, `cluster ${name}`, cluster);
}

function health(pool: Pool, { checkLabel }: Transports, { ledger }: TlsSettings, sharing: Sharing): Settings {
  const check = isChecked(pool) ? pool.check : undefined;
  if (check) reportUncheckable(pool, ledger);
  // Nothing would bring a lone server back sooner than its time, and the sources go on trying it.
  const ejection = check || mayBeSeveral(pool.servers, pool) ? pool.ejection : undefined;
  if (!check && !ejection) return {};
  if (check && ejection) ledger.notice(CLUSTERS.ejectionEnds());
  const hosts = pool.servers.some(isNamed) ? Infinity : pool.servers.length;
  const transport_socket_match_criteria = checkLabel && { transport: checkLabel };
  const checks = check && [
    from(check.origins, undefined, { ...healthCheck(check, pool, ledger), transport_socket_match_criteria }),
  ];
  return {
    health_checks: sharing.share('check', checks),
    outlier_detection: sharing.share('ejection', ejection && outlierDetection(ejection, hosts, ledger)),
    common_lb_config: sharing.share('no_panic', { healthy_panic_threshold: { value: 0 }, update_merge_window: '0s' }),
  };
}

/** The cluster and the filter that looks names up must have equal copies. */
export const dnsCache = (name: string, pool: Pool): Settings => ({ name, ...dnsSettings(pool.dns) });

function dynamicDiscovery(name: string, pool: Pool): Settings {
  return {
    lb_policy: 'CLUSTER_PROVIDED',
    cluster_type: extension('envoy.clusters.dynamic_forward_proxy', 'clusters.dynamic_forward_proxy.v3.ClusterConfig', {
      dns_cache_config: dnsCache(name, pool),
      // The SNI and the name to verify are the source's choice, not the Host's.
      allow_insecure_cluster_options: true,
    }),
  };
}

/** Envoy negotiates only if every transport of the cluster is plain TLS. Otherwise HTTP/1.1, which is always offered, serves. */
function canNegotiate({ protocol, servers, origins }: Pool, { checkLabel }: Transports, ledger: Ledger): boolean {
  if (protocol !== 'negotiated' || !servers.some(({ tls }) => tls)) return false;
  const can = !checkLabel && servers.every(({ tls, proxyProtocol }) => tls && !proxyProtocol);
  if (!can) ledger.note(origins.slice(0, 1), CLUSTERS.noNegotiation());
  return can;
}

function protocolOptions(pool: Pool, negotiates: boolean): Settings | undefined {
  if (!pool.protocol) return undefined;
  const [isHttp2, follows] = [pool.protocol === 'http2', pool.protocol === 'client'];
  const common_http_protocol_options = unlessBlank({
    max_requests_per_connection: pool.reuseConnections ? undefined : 1,
    idle_timeout: pool.reuseConnections ? optionalDuration(pool.idleConnectionMs) : undefined,
  });
  if (!common_http_protocol_options && !negotiates && !isHttp2 && !follows && !pool.dynamic) return undefined;
  return {
    'envoy.extensions.upstreams.http.v3.HttpProtocolOptions': typed('upstreams.http.v3.HttpProtocolOptions', {
      auto_config: negotiates ? {} : undefined,
      use_downstream_protocol_config: follows ? { http_protocol_options: {}, http2_protocol_options: {} } : undefined,
      explicit_http_config:
        negotiates || follows ? undefined : { [isHttp2 ? 'http2_protocol_options' : 'http_protocol_options']: {} },
      common_http_protocol_options,
      upstream_http_protocol_options: pool.dynamic && { auto_sni: false },
    }),
  };
}
