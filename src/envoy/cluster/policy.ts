// How a cluster picks among its servers, and how much it lets through to them.
import type { Pool } from '../../model/pool.js';
import { CLUSTERS } from '../../report/catalogue/clusters.js';
import type { Ledger } from '../../report/ledger.js';
import { duration, extension, type Settings } from '../resources.js';
import { mayBeSeveral, tiersOf } from './endpoints.js';
import type { Usage } from './subsets.js';

export const hasChoice = (pool: Pool): boolean => tiersOf(pool).some((tier) => mayBeSeveral(tier, pool));

/** Enough random draws for each server to find the idlest nearly always. */
const DRAWS_PER_SERVER = 5;

export function balancePolicy(pool: Pool, hasSubsets: boolean, ledger: Ledger): Settings {
  if (!hasChoice(pool)) return {};
  const slow_start_config = pool.slowStartMs ? { slow_start_window: duration(pool.slowStartMs) } : undefined;
  const even = new Set(pool.servers.map(({ weight }) => weight)).size === 1;
  if (pool.balance.kind === 'hash') {
    ledger.notice(CLUSTERS.hashMoves());
    if (slow_start_config) ledger.note(pool.origins.slice(0, 1), CLUSTERS.slowStartWithHash());
    return { lb_policy: 'MAGLEV' };
  }
  if (pool.balance.kind === 'leastConnections') {
    if (!even) ledger.notice(CLUSTERS.weightedLeast());
    // Only the newer form can scan every server, and only the older one goes with `lb_subset_config`.
    if (hasSubsets) {
      const choice_count = DRAWS_PER_SERVER * pool.servers.length;
      return { lb_policy: 'LEAST_REQUEST', least_request_lb_config: { choice_count, slow_start_config } };
    }
    const typed_extension_config = extension(
      'envoy.load_balancing_policies.least_request',
      'load_balancing_policies.least_request.v3.LeastRequest',
      { selection_method: 'FULL_SCAN', slow_start_config },
    );
    return { load_balancing_policy: { policies: [{ typed_extension_config }] } };
  }
  // Envoy's random policy knows neither weights nor slow start; round robin gives the same shares.
  if (pool.balance.kind === 'random' && even && !slow_start_config) return { lb_policy: 'RANDOM' };
  return { round_robin_lb_config: slow_start_config && { slow_start_config } };
}

const UNLIMITED = 1_000_000;

export function circuitBreakers(pool: Pool, { retries }: Usage, ledger: Ledger): Settings {
  const isHttp = pool.protocol !== undefined;
  const thresholds = {
    max_connections: UNLIMITED,
    max_pending_requests: UNLIMITED,
    max_requests: isHttp ? UNLIMITED : undefined,
    max_retries: isHttp && retries ? UNLIMITED : undefined,
  };
  const max_connections = serverLimit(pool, ledger);
  return { thresholds: [thresholds], per_host_thresholds: max_connections && [{ max_connections }] };
}

/** Envoy has one limit for all servers. The highest never holds back what the source let through. */
function serverLimit({ servers, protocol }: Pool, ledger: Ledger): number | undefined {
  const highest = servers.reduce((most, server) => Math.max(most, server.maxConnections || Infinity), 0);
  const limit = Number.isFinite(highest) && highest > 0 ? highest : undefined;
  for (const { maxConnections, origins } of servers) {
    if (!maxConnections) continue;
    const finding = maxConnections === limit ? CLUSTERS.serverLimit(protocol) : CLUSTERS.unevenLimits(limit);
    ledger.note(origins.slice(0, 1), finding);
  }
  return limit;
}
