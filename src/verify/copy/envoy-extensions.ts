// Which parts of an Envoy configuration stay in its copy. An extension stays only if it is known to speak to nothing
// but clusters, which are all stand-ins.
import { STAND_IN_USERS } from '../credentials.js';
import { at, isObject, objectsOf, typeOf, visit, type Json, type JsonObject } from '../json.js';
import type { Reason, Stage } from './stage.js';

const oneOf = (words: string): string => `(${words.trim().split(/\s+/).join('|')})`;

const HARMLESS = new RegExp(
  `^(envoy\\.type|xds\\.type\\.matcher|google\\.protobuf|envoy\\.config\\.route|envoy\\.extensions\\.${oneOf(`
    filters.network.${oneOf(`http_connection_manager tcp_proxy rbac set_filter_state connection_limit direct_response
      sni_cluster ext_authz echo`)}
    filters.http.${oneOf(`router upstream_codec rbac cors csrf header_mutation set_filter_state set_metadata
      header_to_metadata ip_tagging buffer body_size_limit compressor decompressor custom_response basic_auth
      api_key_auth jwt_authn ext_authz health_check fault composite file_server stateful_session grpc_web grpc_stats
      transform local_ratelimit lua`)}
    filters.listener.(tls_inspector|http_inspector|proxy_protocol) filters.udp.udp_proxy.v3 filters.common.matcher
    http.(early_header_mutation|custom_response|header_formatters|original_ip_detection|stateful_session)
    transport_sockets.(tls.v3|raw_buffer|proxy_protocol|internal_upstream)
    matching.(common_inputs|http|input_matchers.(ip|metadata|consistent_hashing|runtime_fraction))
    load_balancing_policies.${oneOf(`round_robin least_request random maglev ring_hash subset override_host
      cluster_provided wrr_locality`)}
    formatter.(cel|metadata|req_without_query) access_loggers.(file|stream|filters.cel) compression.(gzip|brotli|zstd)
    common.matching retry path request_id upstreams.(http|tcp).v3 clusters.aggregate bootstrap.internal_listener
  `)})\\.`,
);

/** Fields that act without being an extension. */
const FIELDS: Readonly<Record<string, Reason>> = {
  tracing: 'network',
  key_log: 'disk',
  watched_directory: 'disk',
  crl: 'disk',
  ocsp_staple: 'disk',
  session_ticket_keys: 'disk',
  session_ticket_keys_sds_secret_config: 'network',
  package_paths: 'code',
  package_cpaths: 'code',
};

function objection(node: JsonObject): Reason | undefined {
  const type = typeOf(node);
  if (node.config_discovery || node.dynamic_config) return 'network';
  if (!type) return undefined;
  if (!HARMLESS.test(type)) return /wasm|golang|dynamic_modules|lua/.test(type) ? 'code' : 'unknown';
  // Google's gRPC client connects by itself, where Envoy's own goes through a cluster.
  return at(node, 'grpc_service', 'google_grpc') ? 'network' : undefined;
}

/** Takes out all that may not stay. Returns false if that is the node itself. */
export function prune(node: Json, stage: Stage): boolean {
  if (!isObject(node)) return true;
  const reason = objection(node);
  if (reason) stage.remove(undefined, reason, typeOf(node).replace(/^envoy\.extensions\./, '') || String(node.name));
  if (reason) return false;
  for (const [key, inner] of Object.entries(node)) {
    const field = Object.hasOwn(FIELDS, key) ? FIELDS[key] : undefined;
    if (field) stage.remove(undefined, field, key);
    if (Array.isArray(inner) && !field) node[key] = inner.filter((item) => prune(item, stage));
    else if (field || !prune(inner, stage)) {
      if (key === 'typed_config') return false;
      node[key] = undefined;
    }
  }
  return true;
}

/** The objects that each hold one script. */
function scriptsIn(config: Json): JsonObject[] {
  const sources: JsonObject[] = [];
  visit(config, (node) => {
    if (!typeOf(node).includes('.lua.')) return;
    if (node.inline_code)
      Object.assign(node, { default_source_code: { inline_string: node.inline_code }, inline_code: undefined });
    const named = isObject(node.source_codes) ? Object.values(node.source_codes) : [];
    sources.push(...objectsOf([node.default_source_code, node.source_code, ...named]));
  });
  return sources;
}

/** Lua can do anything, so only the scripts that the translation itself wrote are run. */
export function dropForeignLua(config: JsonObject, translation: JsonObject, stage: Stage): void {
  const own = new Set(scriptsIn(translation).map(({ inline_string }) => String(inline_string).trim()));
  for (const source of scriptsIn(config)) {
    const text = typeof source.filename === 'string' ? stage.read(source.filename) : source.inline_string;
    const isOwn = typeof text === 'string' && own.has(text.trim());
    if (!isOwn) stage.remove(undefined, 'code', 'a Lua script that the translation did not write');
    for (const key of Object.keys(source)) source[key] = undefined;
    source.inline_string = isOwn ? text : '-- taken out';
  }
}

function replaceTls(context: JsonObject, isUpstream: boolean, stage: Stage): void {
  const common = context.common_tls_context;
  if (!isObject(common)) return;
  // Secrets that a server would deliver get stand-ins too.
  const delivered = objectsOf(common.tls_certificate_sds_secret_configs).map(({ name }) => ({
    certificate_chain: { filename: name },
  }));
  const certificates = [...objectsOf(common.tls_certificates), ...delivered].map((one, index) => {
    const file = { filename: stage.certificate(String(at(one, 'certificate_chain', 'filename') ?? `inline-${index}`)) };
    return { certificate_chain: file, private_key: file };
  });
  const checks =
    common.validation_context ?? common.combined_validation_context ?? common.validation_context_sds_secret_config;
  const trust_chain_verification = at(checks, 'trust_chain_verification');
  context.common_tls_context = {
    tls_certificates: certificates,
    alpn_protocols: common.alpn_protocols,
    tls_params: isObject(common.tls_params) ? { ...common.tls_params, cipher_suites: undefined } : undefined,
    validation_context:
      checks && !isUpstream ? { trusted_ca: { filename: stage.authorities() }, trust_chain_verification } : undefined,
  };
  Object.assign(context, { auto_sni_san_validation: undefined, ocsp_staple_policy: undefined });
}

export function replaceFiles(config: JsonObject, stage: Stage): void {
  visit(config, (node, key) => {
    const type = typeOf(node);
    if (type.endsWith('streamTlsContext')) replaceTls(node, type.endsWith('.UpstreamTlsContext'), stage);
    if (type.endsWith('.FileAccessLog')) node.path = '/dev/null';
    if (type.endsWith('.LocalRateLimit')) node.filter_enforced = { default_value: { numerator: 0 } };
    if (node.fixed_delay) node.fixed_delay = '0.1s';
    if (node.auto_san_validation) node.auto_san_validation = undefined;
    if (typeof node.filename === 'string' && !node.filename.startsWith(stage.sandbox.folder))
      node.filename = stage.text(stage.read(node.filename) ?? (key === 'users' ? STAND_IN_USERS : '\n'));
  });
}
