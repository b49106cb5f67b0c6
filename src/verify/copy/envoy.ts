// An Envoy configuration, translated or written by hand, with every address replaced by a loopback stand-in.
import { InputError } from '../../input/error.js';
import { addressLabel } from '../../model/address.js';
import { isIpAddress } from '../../model/network.js';
import type { Address } from '../../model/pool.js';
import { boundTo, type Door, type Entrance, type Port } from '../doors.js';
import { at, copyOf, isObject, objectsOf, typeOf, visit, type Json, type JsonObject } from '../json.js';
import { LOOPBACK } from '../wire/ports.js';
import { dropForeignLua, prune, replaceFiles } from './envoy-extensions.js';
import { NOWHERE, type Stage } from './stage.js';

/** The copy names, in this response header, the route that Envoy took. */
export const ROUTE_HEADER = 'x-verify-route';

export interface EnvoyCopy {
  readonly text: string;
  readonly entrances: ReadonlyMap<Door, Entrance>;
}

const LISTENER_FIELDS = `name stat_prefix filter_chains filter_chain_matcher default_filter_chain listener_filters
  continue_on_listener_filters_timeout per_connection_buffer_limit_bytes metadata udp_listener_config internal_listener
  access_log`.split(/\s+/);

const CLUSTER_FIELDS = `name connect_timeout lb_policy load_balancing_policy lb_subset_config common_lb_config metadata
  outlier_detection circuit_breakers transport_socket transport_socket_matches typed_extension_protocol_options filters
  http_protocol_options http2_protocol_options common_http_protocol_options upstream_http_protocol_options
  protocol_selection max_requests_per_connection per_connection_buffer_limit_bytes ring_hash_lb_config
  maglev_lb_config close_connections_on_host_health_failure`.split(/\s+/);

const pick = (node: JsonObject, keys: readonly string[]): JsonObject =>
  Object.fromEntries(keys.map((key) => [key, node[key]]));

function addressOf(node: Json): Address | undefined {
  const [path, host] = [at(node, 'pipe', 'path'), at(node, 'socket_address', 'address')];
  if (typeof path === 'string') return { kind: 'unix', path };
  if (host === undefined) return undefined;
  return { kind: 'inet', host: String(host), port: Number(at(node, 'socket_address', 'port_value') ?? 0) };
}

function addressAt(place: Port | string, udp = false): JsonObject {
  if (typeof place === 'string') return { pipe: { path: place } };
  return { socket_address: { address: LOOPBACK, port_value: place.mark, protocol: udp ? 'UDP' : undefined } };
}

const addressesOf = (listener: JsonObject): Address[] =>
  [listener, ...objectsOf(listener.additional_addresses)].flatMap(({ address }) => addressOf(address) ?? []);

const isUdp = (listener: JsonObject): boolean => at(listener, 'address', 'socket_address', 'protocol') === 'UDP';

/** `translation` is what this tool wrote, and tells its Lua from anyone else's. */
export function copyEnvoy(given: object, translation: object, stage: Stage): EnvoyCopy {
  const original = copyOf(given);
  const listeners = objectsOf(at(original, 'static_resources', 'listeners')).filter((listener) => {
    const isQuic = at(listener, 'udp_listener_config', 'quic_options') !== undefined;
    if (isQuic) stage.remove(undefined, 'quic', `listener ${String(listener.name)}`);
    return !isQuic;
  });
  const doors = new Map<JsonObject, Door[]>(listeners.map((listener) => [listener, []]));
  for (const door of stage.doors.values()) {
    const listener = boundTo(
      door.address,
      listeners.filter((one) => isUdp(one) === door.udp),
      addressesOf,
    );
    if (listener) doors.get(listener)?.push(door);
  }

  // Envoy talks to itself through its admin interface and through listeners that the source does not have.
  const own = new Map<string, Port | string>();
  const moved = (address: Address): Port | string => {
    const place = address.kind === 'unix' ? stage.socketPath() : stage.port();
    own.set(addressLabel(address), place);
    return place;
  };
  const admin = addressOf(at(original, 'admin', 'address'));
  const entrances = new Map<Door, Entrance>();
  const config = {
    node: original.node,
    admin: admin && { address: addressAt(moved(admin)), allow_paths: at(original, 'admin', 'allow_paths') },
    bootstrap_extensions: original.bootstrap_extensions,
    layered_runtime: { layers: objectsOf(at(original, 'layered_runtime', 'layers')).filter((one) => one.static_layer) },
    static_resources: {
      listeners: [...doors].map(([listener, its]) => copyListener(listener, its, entrances, moved, stage)),
      clusters: objectsOf(at(original, 'static_resources', 'clusters')).map((one) => copyCluster(one, own, stage)),
    },
  };
  for (const key of ['stats_sinks', 'tracing', 'hds_config', 'cluster_manager'])
    if (original[key]) stage.remove(undefined, 'network', key);
  prune(config, stage);
  dropForeignLua(config, copyOf(translation), stage);
  replaceFiles(config, stage);
  refuseOtherAddresses(config, stage);
  return { text: JSON.stringify(config), entrances };
}

function copyListener(
  original: JsonObject,
  doors: readonly Door[],
  entrances: Map<Door, Entrance>,
  moved: (address: Address) => Port | string,
  stage: Stage,
): JsonObject {
  const udp = isUdp(original);
  const filters = objectsOf(original.listener_filters);
  const hasHeader = filters.some(({ typed_config }) => typeOf(typed_config).includes('.proxy_protocol.'));
  // The header tells Envoy the real port even where the source's copy takes none.
  const adds =
    !udp &&
    !hasHeader &&
    doors.length > 0 &&
    doors.every((door) => door.proxyProtocol !== 'own' && door.address.kind === 'inet');
  const places = doors.map((door) => {
    const place = door.address.kind === 'unix' ? stage.socketPath() : stage.port();
    entrances.set(door, { at: place, header: adds || door.proxyProtocol === 'own' });
    return place;
  });
  const [first, ...others] = (doors.length ? places : addressesOf(original).slice(0, 1).map(moved)).map((place) =>
    addressAt(place, udp),
  );
  const listener = pick(original, LISTENER_FIELDS);
  visit(listener, (node) => {
    if (!node.virtual_hosts) return;
    const naming = {
      header: { key: ROUTE_HEADER, value: '%ROUTE_NAME%' },
      append_action: 'OVERWRITE_IF_EXISTS_OR_ADD',
    };
    node.response_headers_to_add = [...objectsOf(node.response_headers_to_add), naming];
  });
  return {
    ...(adds ? believingHeader(listener) : listener),
    ...(first && {
      address: first,
      additional_addresses: others.map((address) => ({ address })),
      enable_reuse_port: false,
    }),
  };
}

/** What reads the socket's own peer must read the header's, as that is now the client. */
function believingHeader(listener: JsonObject): JsonObject {
  const text = JSON.stringify(listener)
    .replaceAll('"direct_remote_ip":', '"source_ip":')
    .replaceAll('"direct_source_prefix_ranges":', '"source_prefix_ranges":')
    .replaceAll('.DirectSourceIPInput"', '.SourceIPInput"')
    .replace(/%DOWNSTREAM_DIRECT_/g, '%DOWNSTREAM_');
  const copy = JSON.parse(text) as JsonObject;
  const type = 'type.googleapis.com/envoy.extensions.filters.listener.proxy_protocol.v3.ProxyProtocol';
  const filter = { name: 'envoy.filters.listener.proxy_protocol', typed_config: { '@type': type } };
  return { ...copy, listener_filters: [filter, ...objectsOf(copy.listener_filters)] };
}

function copyCluster(original: JsonObject, own: ReadonlyMap<string, Port | string>, stage: Stage): JsonObject {
  const cluster = pick(original, CLUSTER_FIELDS);
  const kind = typeOf(at(original, 'cluster_type', 'typed_config'));
  if (kind.includes('.aggregate.')) return { ...cluster, cluster_type: original.cluster_type };
  if (original.type === 'ORIGINAL_DST' || (original.cluster_type && !kind.includes('.clusters.dns.'))) {
    const endpoints = [{ lb_endpoints: [{ endpoint: { address: addressAt(stage.upstream(NOWHERE)) } }] }];
    return { name: original.name, load_assignment: { cluster_name: original.name, endpoints } };
  }
  const localities = objectsOf(at(original, 'load_assignment', 'endpoints'));
  for (const endpoint of localities
    .flatMap((one) => objectsOf(one.lb_endpoints))
    .flatMap((one) => objectsOf(one.endpoint))) {
    const address = addressOf(endpoint.address);
    if (!address) continue;
    // `auto_host_rewrite` sends the name that DNS was asked for.
    if (address.kind === 'inet' && !isIpAddress(address.host)) endpoint.hostname ??= address.host;
    endpoint.address = addressAt(own.get(addressLabel(address)) ?? stage.upstream(address));
    endpoint.additional_addresses = undefined;
    if (isObject(endpoint.health_check_config))
      endpoint.health_check_config = pick(endpoint.health_check_config, ['disable_active_health_check']);
  }
  const interval = `${stage.checkIntervalMs / 1000}s`;
  const check = {
    interval,
    no_traffic_interval: interval,
    timeout: '10s',
    healthy_threshold: 1,
    unhealthy_threshold: 1,
  };
  const health_checks = objectsOf(original.health_checks)
    .slice(0, 1)
    .map(() => ({ ...check, tcp_health_check: {}, reuse_connection: false }));
  return { ...cluster, load_assignment: original.load_assignment, health_checks };
}

/** The last line of defence: an address in a place that this file does not know of stops the run. */
function refuseOtherAddresses(config: JsonObject, stage: Stage): void {
  visit(config, (node, key) => {
    const isOurs =
      key === 'socket_address'
        ? node.address === LOOPBACK && String(node.port_value).startsWith('‹port-')
        : key !== 'pipe' || String(node.path).startsWith(stage.sandbox.folder);
    if (!isOurs || key === 'google_grpc' || key === 'api_config_source')
      throw new InputError(`the Envoy configuration has a ${key} that verify cannot redirect to loopback`);
  });
}
