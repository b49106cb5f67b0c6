// One HTTP listener as a connection manager, with the network filters that go before it.
import type { Origins } from '../../model/directive.js';
import type { HttpListener } from '../../model/proxy.js';
import type { Rules } from '../../model/rule.js';
import { part } from '../../model/values.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import { why } from '../annotation.js';
import { Expressions, nameFor } from '../expression/expressions.js';
import { spell } from '../expression/leaves.js';
import { LARGE_REGEXES, type Lowering } from '../lowering.js';
import { LuaScripts } from '../lua/scripts.js';
import {
  extension,
  optionalDuration,
  typed,
  type ConnectionManager,
  type Extension,
  type RouteConfiguration,
} from '../resources.js';
import type { HttpContext } from './context.js';
import { FEATURES } from './features.js';
import { Filters } from './filters.js';
import { lowerSites } from './sites.js';
import { survey } from './survey.js';
import { connectionStateFilter, variablesFilter } from './variables.js';

export function lowerHttp(listener: HttpListener<Rules>, lowering: Lowering): Extension[] {
  const { ledger } = lowering;
  const { rules, forwards, reads, traits, normalPathReader } = survey(listener);
  const lua = new LuaScripts(() => context);
  const normalising = normalPathReader !== undefined && lowering.options.lua;
  const addresses = new Map<string, string>();
  let rerouted: Origins | undefined;
  const context: HttpContext = {
    listener,
    lowering,
    ledger,
    lua,
    rules,
    forwards,
    reads,
    has: (trait) => traits.has(trait),
    filters: new Filters(),
    expressions: new Expressions(normalising, (node, needed) => lua.compute(node, needed)),
    connectionState(address) {
      const key = `connection.${nameFor(part(address))}`;
      addresses.set(key, spell(part(address), false).command ?? '');
      return key;
    },
    routesOnVariables: (origins) => void (rerouted ??= origins),
    cannotExpress: (what, origins) =>
      ledger.note(origins.slice(0, 1), ROUTES.inexpressible(what, lowering.options.lua)),
    usesRegexes: () => void Object.assign(lowering.runtime, LARGE_REGEXES),
  };
  if (normalising) lua.normalisePath(normalPathReader);
  ledger.notice(forwards.length ? ROUTES.hopHeaders() : ROUTES.lowerCaseNames());
  ledger.notice(ROUTES.strictTargets());

  const features = FEATURES.map((make) => make(context));
  const manager = baseManager(context, lowerSites(context, features));
  for (const feature of features) feature.finish?.(manager);
  lua.finish();
  variablesFilter(context, rerouted);

  const { route_config, ...settings } = manager;
  const upstream = [...context.filters.upstream.values()];
  const codec = extension('envoy.filters.http.upstream_codec', 'filters.http.upstream_codec.v3.UpstreamCodec');
  const router = {
    suppress_envoy_headers: true,
    upstream_http_filters: upstream.length ? [...upstream, codec] : undefined,
  };
  const http_filters = [
    ...context.filters.inOrder(),
    extension('envoy.filters.http.router', 'filters.http.router.v3.Router', router),
  ];
  return [
    ...(addresses.size ? [connectionStateFilter(addresses)] : []),
    {
      name: 'envoy.filters.network.http_connection_manager',
      typed_config: { ...settings, http_filters, route_config },
    },
  ];
}

function baseManager({ listener, forwards }: HttpContext, route_config: RouteConfiguration): ConnectionManager {
  const common = {
    idle_timeout: optionalDuration(listener.keepAliveMs),
    max_requests_per_connection: listener.maxRequestsPerConnection,
    max_headers_count: listener.maxHeaders,
    headers_with_underscores_action: listener.dropUnderscores ? 'DROP_HEADER' : undefined,
  };
  const manager = typed('filters.network.http_connection_manager.v3.HttpConnectionManager', {
    stat_prefix: listener.name,
    codec_type: listener.codec === 'auto' ? undefined : listener.codec.toUpperCase(),
    use_remote_address: true,
    skip_xff_append: true,
    generate_request_id: false,
    forward_client_cert_details: forwards.length ? 'ALWAYS_FORWARD_ONLY' : undefined,
    // Over HTTP/2 the scheme is the client's word, unless it is overwritten.
    scheme_header_transformation:
      listener.codec === 'http1' ? undefined : { scheme_to_overwrite: listener.tls.length ? 'https' : 'http' },
    server_name: listener.serverHeader,
    server_header_transformation: listener.serverHeader === undefined ? 'PASS_THROUGH' : undefined,
    http_protocol_options: { accept_http_10: true, default_host_for_http_10: listener.defaultHost },
    http2_protocol_options:
      listener.maxConcurrentStreams && listener.codec !== 'http1'
        ? { max_concurrent_streams: listener.maxConcurrentStreams }
        : undefined,
    common_http_protocol_options: Object.values(common).some((setting) => setting !== undefined) ? common : undefined,
    request_headers_timeout: optionalDuration(listener.headersTimeoutMs),
    max_request_headers_kb: listener.maxHeaderBytes && Math.min(8192, Math.ceil(listener.maxHeaderBytes / 1024)),
    route_config,
  });
  return why(manager, {
    use_remote_address: "never believe a client's X-Forwarded-For",
    skip_xff_append: 'add no header that the source did not',
  });
}
