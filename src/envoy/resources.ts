// The parts of Envoy's v3 API that more than one feature touches. Keys that are undefined are not written.

/** Settings that one feature writes and nothing reads back. */
export type Settings = Record<string, unknown>;

export interface TypedConfig extends Settings {
  '@type': string;
}

export interface Extension extends Settings {
  name: string;
  typed_config: TypedConfig;
}

/** `type` is the part after `envoy.extensions.`, unless it starts with `envoy.`, `google.` or `xds.` itself. */
export function typed<Config extends Settings>(type: string, config?: Config): TypedConfig & Config {
  const name = /^(envoy|google|xds)\./.test(type) ? type : `envoy.extensions.${type}`;
  return { '@type': `type.googleapis.com/${name}`, ...config } as TypedConfig & Config;
}

export function extension(name: string, type: string, config?: Settings): Extension {
  return { name, typed_config: typed(type, config) };
}

export function duration(ms: number): string {
  return `${Number.isInteger(ms) ? ms / 1000 : Number((ms / 1000).toFixed(6))}s`;
}

export const optionalDuration = (ms: number | undefined): string | undefined =>
  ms === undefined ? undefined : duration(ms);

export const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length ? items : undefined);

/** The settings, unless none of them is set. */
export function unlessBlank<Node extends object>(node: Node): Node | undefined {
  for (const key in node) if (node[key] !== undefined) return node;
  return undefined;
}

export type SocketAddress =
  | { socket_address: { address: string; port_value: number; protocol?: 'UDP'; ipv4_compat?: boolean } }
  | { pipe: { path: string; mode?: number } };

export interface StringMatcher {
  exact?: string;
  prefix?: string;
  suffix?: string;
  contains?: string;
  safe_regex?: { regex: string };
  ignore_case?: boolean;
}

export interface HeaderMatcher {
  name: string;
  string_match?: StringMatcher;
  present_match?: boolean;
  invert_match?: boolean;
  treat_missing_header_as_empty?: boolean;
}

export interface RouteMatch {
  prefix?: string;
  path?: string;
  safe_regex?: { regex: string };
  case_sensitive?: boolean;
  headers?: HeaderMatcher[];
  filter_state?: Settings[];
  dynamic_metadata?: Settings[];
  tls_context?: { presented?: boolean; validated?: boolean };
  runtime_fraction?: Settings;
}

export const OVERWRITE = 'OVERWRITE_IF_EXISTS_OR_ADD' as const;

export interface HeaderValueOption {
  header: { key: string; value: string };
  append_action?: typeof OVERWRITE | 'ADD_IF_ABSENT' | 'OVERWRITE_IF_EXISTS';
  keep_empty_value?: boolean;
}

export type HeaderMutation = { remove: string } | { append: HeaderValueOption };

/** What a route, a virtual host and a route configuration can all hold. They apply in that order. */
export interface RouteScope extends Settings {
  request_headers_to_remove?: string[];
  request_headers_to_add?: HeaderValueOption[];
  response_headers_to_remove?: string[];
  response_headers_to_add?: HeaderValueOption[];
  typed_per_filter_config?: Record<string, TypedConfig>;
}

export interface RouteAction extends Settings {
  cluster: string;
  timeout?: string;
  idle_timeout?: string;
  retry_policy?: Settings;
}

export interface Route extends RouteScope {
  name: string;
  match: RouteMatch;
  route?: RouteAction;
  direct_response?: { status: number; body?: Settings; body_format?: Settings };
}

export interface VirtualHost extends RouteScope {
  name: string;
  domains: string[];
  routes: Route[];
}

export interface RouteConfiguration extends RouteScope {
  name: string;
  virtual_hosts: VirtualHost[];
}

export interface ConnectionManager extends TypedConfig {
  stat_prefix: string;
  http_protocol_options: Settings;
  common_http_protocol_options?: Settings;
  /** The first mapper whose filter matches applies. */
  local_reply_config?: { mappers: Settings[] };
  early_header_mutation_extensions?: Extension[];
  http_filters?: Extension[];
  route_config: RouteConfiguration;
}

export interface FilterChain extends Settings {
  filters: Extension[];
}

export interface EnvoyListener extends Settings {
  name: string;
  /** Left out of an internal listener. */
  address?: SocketAddress;
  additional_addresses?: { address: SocketAddress }[];
  listener_filters?: Extension[];
  filter_chains?: FilterChain[];
}

export interface Cluster extends Settings {
  name: string;
}

export interface Bootstrap extends Settings {
  static_resources: { listeners: EnvoyListener[]; clusters?: Cluster[] };
}
