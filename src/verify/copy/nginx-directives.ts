// What a copy of an nginx configuration may keep. Everything else is taken out; the objections only say why.
import { names } from '../names.js';
import type { Objections } from './source.js';

export const KEPT = names(`
  http, stream, server, location, if, limit_except, upstream, map, geo, types, split_clients, charset_map
  listen, server_name, server_name_in_redirect, port_in_redirect, absolute_redirect, server_tokens, http2, ssl
  root, alias, index, try_files, internal, error_page, recursive_error_pages, default_type, autoindex, autoindex_*
  return, rewrite, set, break, merge_slashes, underscores_in_headers, ignore_invalid_headers, disable_symlinks
  allow, deny, satisfy, auth_basic, auth_basic_user_file, auth_request, auth_request_set, valid_referers, secure_link*
  set_real_ip_from, real_ip_header, real_ip_recursive, add_header, add_header_inherit, add_trailer, expires, etag
  if_modified_since, max_ranges, charset, charset_types, source_charset, override_charset, chunked_transfer_encoding
  client_max_body_size, client_header_buffer_size, large_client_header_buffers, gzip, gzip_*, gunzip, sub_filter*
  mirror, mirror_request_body, stub_status, empty_gif, slice, ssi, ssi_*
  proxy_pass, proxy_set_header, proxy_hide_header, proxy_pass_header, proxy_pass_request_*, proxy_set_body, proxy_method
  proxy_http_version, proxy_redirect, proxy_cookie_*, proxy_intercept_errors, proxy_ignore_headers, proxy_next_upstream*
  proxy_protocol, proxy_responses, proxy_requests, proxy_*timeout, proxy_request_buffering, proxy_buffering
  proxy_ssl, proxy_ssl_name, proxy_ssl_server_name, proxy_ssl_certificate, proxy_ssl_certificate_key
  grpc_pass, grpc_set_header, grpc_hide_header, grpc_pass_header, grpc_intercept_errors, grpc_next_upstream*
  grpc_ssl_name, grpc_ssl_server_name, grpc_ssl_certificate, grpc_ssl_certificate_key
  ssl_certificate, ssl_certificate_key, ssl_client_certificate, ssl_trusted_certificate, ssl_verify_client
  ssl_protocols, ssl_reject_handshake, ssl_preread, least_conn, ip_hash, hash, random, keepalive`);

/** They answer requests in some way that cannot run here. A stand-in answers in their place. */
export const HANDLERS = names(
  'fastcgi_pass, uwsgi_pass, scgi_pass, memcached_pass, content_by_lua*, js_content, perl, passenger_enabled',
);

export const OBJECTIONS: Objections = [
  [
    'code',
    names(
      'load_module, *lua*, js_*, perl*, modsecurity*, passenger_*, ssl_engine, more_*, set_*, brotli*, zstd*, geoip*, fastcgi_*, uwsgi_*, scgi_*, memcached_*, vhost_traffic_*, pagespeed*',
    ),
  ],
  [
    'network',
    names('resolver*, *_bind, ssl_stapling*, ssl_ocsp*, mail, mgmt, otel_*, opentracing*, health_check*, acme_*'),
  ],
  ['quic', names('http3*, quic_*')],
  ['checks', names('proxy_ssl_*, grpc_ssl_*, ssl_ciphers, ssl_ecdh_curve, ssl_crl, ssl_verify_depth')],
  [
    'disk',
    names(
      '*_log, log_*, pid, lock_file, *_temp_*, *cache*, proxy_store*, dav_*, create_full_put_path, client_body_in_*, ssl_*, state',
    ),
  ],
  ['limits', names('limit_*, max_headers')],
  [
    'process',
    names(`user, daemon, master_process, env, events, worker_*, pcre_jit, thread_pool, timer_resolution, zone, aio*, directio*,
    sendfile*, tcp_*, keepalive_*, lingering_*, *_timeout, *_timedout_*, *_hash_*, *buffer*, http2_*, msie_*, rewrite_log,
    *_socket_keepalive, proxy_ignore_client_abort, proxy_limit_rate, uninitialized_variable_warn, postpone_output`),
  ],
];
