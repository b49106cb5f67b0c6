// Settings of the bootstrap that serve Envoy's operator, and come from no directive.
import type { Address } from '../model/pool.js';
import { socketAddress } from './address.js';
import { why } from './annotation.js';
import { extension, type Bootstrap, type EnvoyListener, type Settings } from './resources.js';

export function withStatsd(bootstrap: Bootstrap, address: Address): Bootstrap {
  const sink = extension('envoy.stat_sinks.statsd', 'envoy.config.metrics.v3.StatsdSink', {
    address: socketAddress(address),
  });
  return { ...bootstrap, stats_sinks: [...((bootstrap.stats_sinks ?? []) as Settings[]), sink] };
}

const inetOf = ({ address }: EnvoyListener): { address: string; port_value: number } | undefined =>
  address && 'socket_address' in address ? address.socket_address : undefined;

/** The port in its name keeps two Envoys on one machine apart. */
export const adminSocketPath = (port: number | undefined): string => `/tmp/envoy-admin${port ? `-${port}` : ''}.sock`;

/** Nothing outside Envoy's own container or service needs this one. */
export const isAdminSocket = (path: string): boolean => /^\/tmp\/envoy-admin(-\d+)?\.sock$/.test(path);

/** Only Envoy's own user can open the socket. An admin interface that is there already stays as it is. */
export function withAdminSocket(bootstrap: Bootstrap): Bootstrap {
  const port = bootstrap.static_resources.listeners.map(inetOf).find(Boolean)?.port_value;
  const path = adminSocketPath(port);
  return { ...bootstrap, admin: bootstrap.admin ?? { address: socketAddress({ kind: 'unix', path, mode: 0o600 }) } };
}

export function adminAddress({ admin }: Bootstrap): Address | undefined {
  const address = (admin as { address?: EnvoyListener['address'] } | undefined)?.address;
  if (!address) return undefined;
  if ('pipe' in address) return { kind: 'unix', path: address.pipe.path };
  return { kind: 'inet', host: address.socket_address.address, port: address.socket_address.port_value };
}

const layersOf = ({ layered_runtime }: Bootstrap): Settings[] =>
  (layered_runtime as { layers?: Settings[] } | undefined)?.layers ?? [];

/** Later layers win: what is set through the admin interface, then files, then the bootstrap. */
function withLayer(bootstrap: Bootstrap, layer: Settings): Bootstrap {
  const rank = (one: Settings): number => (one.admin_layer ? 2 : one.static_layer ? 0 : 1);
  const layers = [...layersOf(bootstrap).filter(({ name }) => name !== layer.name), layer];
  return { ...bootstrap, layered_runtime: { layers: layers.sort((a, b) => rank(a) - rank(b)) } };
}

export function withRuntimeValues(bootstrap: Bootstrap, values: Settings): Bootstrap {
  const own = layersOf(bootstrap).find(({ name }) => name === 'static')?.static_layer as Settings | undefined;
  return withLayer(bootstrap, { name: 'static', static_layer: { ...own, ...values } });
}

export const withAdminRuntime = (bootstrap: Bootstrap): Bootstrap =>
  withLayer(bootstrap, { name: 'admin', admin_layer: {} });

/** Each file in the folder is a runtime value. Envoy reads them again when `root` is moved to, or a file into `root/`. */
export const withRuntimeFolder = (bootstrap: Bootstrap, root: string): Bootstrap =>
  withLayer(bootstrap, { name: 'files', disk_layer: { symlink_root: root } });

export const PROBE_PATH = '/ready';

/** No listener accepts until the clusters are warm, so one that answers at all shows that Envoy is ready. */
export function withProbe(bootstrap: Bootstrap, port: number): Bootstrap {
  const routes = [{ name: 'ready', match: { path: PROBE_PATH }, direct_response: { status: 200 } }];
  const manager = extension(
    'envoy.filters.network.http_connection_manager',
    'filters.network.http_connection_manager.v3.HttpConnectionManager',
    {
      stat_prefix: 'kubernetes-probe',
      http_filters: [extension('envoy.filters.http.router', 'filters.http.router.v3.Router')],
      route_config: { name: 'kubernetes-probe', virtual_hosts: [{ name: 'kubernetes-probe', domains: ['*'], routes }] },
    },
  );
  const address = { socket_address: { address: '::', port_value: port, ipv4_compat: true } };
  const listeners = bootstrap.static_resources.listeners;
  const v6 = listeners.some((one) => inetOf(one)?.address === '::');
  const probe: EnvoyListener = {
    name: 'kubernetes-probe',
    address: v6 ? address : socketAddress({ kind: 'inet', host: '0.0.0.0', port }),
    filter_chains: [{ filters: [manager] }],
  };
  why(probe, { name: 'probes stay out of the logs, and reach no upstream' });
  return { ...bootstrap, static_resources: { ...bootstrap.static_resources, listeners: [...listeners, probe] } };
}
