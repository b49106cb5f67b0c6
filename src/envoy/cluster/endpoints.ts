// A pool's servers as endpoints in priorities, and how their addresses are found.
import { keyOf } from '../../model/key.js';
import { isIpAddress } from '../../model/network.js';
import type { Dns, Pool, Server } from '../../model/pool.js';
import { CLUSTERS } from '../../report/catalogue/clusters.js';
import type { Ledger } from '../../report/ledger.js';
import { socketAddress } from '../address.js';
import { from, why } from '../annotation.js';
import { extension, optionalDuration, unlessBlank, unlessEmpty, type Extension, type Settings } from '../resources.js';
import { checkOverrides } from './checks.js';
import { canBeAskedFor, subsetLabels, type Usage } from './subsets.js';

export const isNamed = ({ address }: Server): boolean => address.kind === 'inet' && !isIpAddress(address.host);

/** The servers in the order in which they take over from one another. */
export function tiersOf({ servers, backups }: Pool): readonly (readonly Server[])[] {
  if (servers.length && !servers.some(({ backup }) => backup)) return [servers];
  const spare = servers.filter((server) => server.backup);
  const tiers = [
    servers.filter((server) => !server.backup),
    ...(backups === 'all' ? [spare] : spare.map((one) => [one])),
  ];
  return tiers.filter((tier) => tier.length);
}

/** Whether Envoy may have more than one host for these servers. */
export function mayBeSeveral(servers: readonly Server[], pool: Pool): boolean {
  return servers.length > 1 || (pool.dns?.addresses === 'all' && servers.some(isNamed));
}

/** The pool without the servers that Envoy cannot, or need not, list. */
export function withUsableServers(pool: Pool, usage: Usage, ledger: Ledger): Pool {
  const byDns = pool.servers.some(isNamed);
  if (!byDns && pool.servers.every(({ weight }) => weight > 0)) return pool;
  const listed = new Set<string>();
  const servers = pool.servers.filter((server) => {
    if (byDns && server.address.kind === 'unix') {
      ledger.note(server.origins.slice(0, 1), CLUSTERS.socketAmongNames());
      return false;
    }
    if (server.weight === 0 && !canBeAskedFor(server, pool, usage)) return false;
    if (!isNamed(server) || pool.dns?.addresses !== 'all') return true;
    // Slots that share a name are there to hold its addresses, and one endpoint holds them all.
    const key = keyOf({ ...server, name: undefined });
    return !listed.has(key) && listed.add(key);
  });
  return { ...pool, servers };
}

export function loadAssignment(
  name: string,
  pool: Pool,
  usage: Usage,
  transportOf: (server: Server) => string | undefined,
): Settings {
  const tiers = tiersOf(pool);
  const endpoints = tiers.map((tier, priority) => {
    const weighted = new Set(tier.map(({ weight }) => weight || 1)).size > 1;
    const lb_endpoints = tier.map((server) => {
      const transport = transportOf(server);
      const filter_metadata = unlessBlank({
        'envoy.lb': subsetLabels(server, pool, usage),
        'envoy.transport_socket_match': transport && { transport },
      });
      return from(server.origins, undefined, {
        endpoint: {
          address: socketAddress(server.address),
          hostname: usage.logsServers && isOwnName(server) ? server.name : undefined,
          health_check_config: pool.check && checkOverrides(server),
        },
        load_balancing_weight: weighted ? server.weight || 1 : undefined,
        metadata: filter_metadata && { filter_metadata },
      });
    });
    return { priority: priority || undefined, lb_endpoints };
  });
  const spills = tiers.slice(0, -1).some((tier) => mayBeSeveral(tier, pool));
  const policy = spills ? { overprovisioning_factor: 1_000_000 } : undefined;
  const assignment = { cluster_name: name, policy, endpoints: unlessEmpty(endpoints) };
  return policy ? why(assignment, { policy: 'backups wait until every other server is down' }) : assignment;
}

const isOwnName = ({ name, address }: Server): boolean =>
  name !== '' && (address.kind === 'unix' || name !== `${address.host}:${address.port}`);

const FAMILIES = { preferV4: 'V4_PREFERRED', preferV6: 'AUTO', v4: 'V4_ONLY', v6: 'V6_ONLY' } as const;

export function dnsSettings(dns: Dns | undefined): {
  dns_lookup_family: string;
  dns_refresh_rate?: string;
  typed_dns_resolver_config?: Extension;
} {
  const resolvers = dns?.nameservers
    .filter(({ host }) => isIpAddress(host))
    .map((server) => socketAddress({ kind: 'inet', ...server }));
  return {
    dns_lookup_family: FAMILIES[dns?.family ?? 'preferV4'],
    // Envoy refuses a rate of a millisecond or less.
    dns_refresh_rate: optionalDuration(dns?.refreshMs === undefined ? undefined : Math.max(100, dns.refreshMs)),
    typed_dns_resolver_config: resolvers?.length
      ? extension('envoy.network.dns_resolver.cares', 'network.dns_resolver.cares.v3.CaresDnsResolverConfig', {
          resolvers,
        })
      : undefined,
  };
}

export function discovery(pool: Pool, ledger: Ledger): Settings {
  if (!pool.servers.some(isNamed)) return {};
  ledger.notice(CLUSTERS.namesAreFollowed());
  const unusable = pool.dns?.nameservers.filter(({ host }) => !isIpAddress(host)) ?? [];
  if (unusable.length) ledger.note(pool.origins.slice(0, 1), CLUSTERS.namedResolvers(unusable.map(({ host }) => host)));
  const dns = dnsSettings(pool.dns);
  // On the cluster itself, all of these but the family are deprecated.
  if (!dns.dns_refresh_rate && !dns.typed_dns_resolver_config) return { type: 'STRICT_DNS', ...dns };
  return { cluster_type: extension('envoy.cluster.dns', 'clusters.dns.v3.DnsCluster', dns) };
}
