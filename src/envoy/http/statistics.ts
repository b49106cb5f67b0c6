// Statistics pages are one fixed path of Envoy's admin interface, which itself listens on a private socket.
import type { Address, Pool } from '../../model/pool.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { socketAddress } from '../address.js';
import { why } from '../annotation.js';
import type { Lowering } from '../lowering.js';
import { adminSocketPath } from '../operation.js';
import type { FeatureFactory, HttpContext } from './context.js';

const PATHS = { prometheus: '/stats/prometheus', page: '/stats' } as const;
const LOOPBACK: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

export const statistics: FeatureFactory = (context) => ({
  route(route, { outcome, origins }) {
    if (outcome.kind !== 'statistics') return true;
    context.ledger.note(origins.slice(0, 1), TRAFFIC.statistics(outcome.format));
    const regex_rewrite = { pattern: { regex: '^.*' }, substitution: PATHS[outcome.format] };
    route.direct_response = undefined;
    route.route = why(
      { cluster: context.lowering.clusters.nameOf(adminPool(context)), regex_rewrite },
      { regex_rewrite: 'nothing else of the admin interface can be reached' },
    );
    return true;
  },
});

function adminPool({ lowering, listener }: HttpContext): Pool {
  return lowering.clusters.variant(undefined, 'admin', () => {
    const given = lowering.options.admin ?? privateSocket(listener.addresses[0], lowering);
    const address =
      given.kind === 'inet' ? { ...given, host: LOOPBACK[given.host] ?? given.host } : { ...given, mode: undefined };
    const servers = [{ name: 'admin', address, weight: 1, backup: false, origins: [] }];
    return {
      name: 'envoy_admin',
      servers,
      protocol: 'http1',
      balance: { kind: 'roundRobin' },
      backups: 'all',
      connectTimeoutMs: 5000,
      reuseConnections: true,
      origins: [],
    };
  });
}

function privateSocket(listening: Address | undefined, { bootstrap, ledger }: Lowering): Address {
  const path = adminSocketPath(listening?.kind === 'inet' ? listening.port : undefined);
  const address: Address = { kind: 'unix', path, mode: 0o600 };
  ledger.needsFile(path, 'socket');
  bootstrap.admin = why(
    { address: socketAddress(address) },
    { address: "for the statistics route; only Envoy's user may connect" },
  );
  return address;
}
