// Directives that get their verdict by name: tuning, and what Envoy has no counterpart for.
import { NGINX_UNREAD as SAY } from '../report/catalogue/nginx-unread.js';
import type { Finding } from '../report/finding.js';
import { always, BOTH, keyword, type Context, type Family, type Keyword, type Role } from './keyword.js';

const INSIDE: readonly Context[] = [...BOTH, 'serverIf', 'locationIf', 'limitExcept', 'upstream', 'streamUpstream'];

function unread(finding: Finding, role?: Role, where = INSIDE): Keyword<readonly string[]> {
  const isLoss = finding.verdict !== 'not-needed';
  return keyword(where, (args) => args, {
    inert: true,
    role,
    support: finding.verdict,
    note: finding.message,
    finding: ([first]) => (isLoss && first === 'off' ? SAY.switchedOff() : finding),
  });
}

const group = (names: string, one: Keyword): Family =>
  Object.fromEntries(names.split(/\s+/).map((name) => [name, one]));

/** It has an effect only where the directive that it serves is switched on. */
const serving = (serves: string, finding: Finding): Keyword =>
  keyword(INSIDE, (args) => args, { ...always(finding), serves });

function tuning(): Family {
  return {
    ...group(
      `pid daemon master_process load_module env lock_file pcre_jit ssl_engine thread_pool timer_resolution debug_points
      working_directory worker_priority worker_cpu_affinity worker_rlimit_nofile worker_rlimit_core
      worker_shutdown_timeout ssl_object_cache_inheritable quic_bpf`,
      unread(SAY.process(), undefined, ['main']),
    ),
    ...group(
      'worker_connections use multi_accept accept_mutex accept_mutex_delay worker_aio_requests debug_connection',
      unread(SAY.process(), undefined, ['events']),
    ),
    ...group(
      `client_body_buffer_size client_header_buffer_size client_body_temp_path client_body_in_single_buffer
      connection_pool_size request_pool_size output_buffers subrequest_output_buffer_size types_hash_max_size
      types_hash_bucket_size server_names_hash_max_size server_names_hash_bucket_size variables_hash_max_size
      variables_hash_bucket_size map_hash_max_size map_hash_bucket_size referer_hash_max_size referer_hash_bucket_size
      proxy_headers_hash_max_size proxy_headers_hash_bucket_size proxy_buffers proxy_buffer_size proxy_busy_buffers_size
      proxy_max_temp_file_size proxy_temp_file_write_size proxy_temp_path grpc_buffer_size fastcgi_temp_path
      uwsgi_temp_path scgi_temp_path fastcgi_buffers fastcgi_buffer_size fastcgi_busy_buffers_size gzip_buffers gzip_window
      gzip_hash gunzip_buffers ssl_buffer_size http2_chunk_size http2_body_preread_size http2_recv_buffer_size
      http3_stream_buffer_size preread_buffer_size zone open_file_cache open_file_cache_errors open_file_cache_min_uses
      open_file_cache_valid open_log_file_cache ssl_certificate_cache`,
      unread(SAY.memory()),
    ),
    ...group(
      `sendfile sendfile_max_chunk tcp_nopush tcp_nodelay aio aio_write directio directio_alignment read_ahead send_lowat
      proxy_send_lowat postpone_output reset_timedout_connection lingering_close lingering_time lingering_timeout quic_gso
      quic_mtu keepalive_min_timeout proxy_ssl_session_reuse grpc_ssl_session_reuse`,
      unread(SAY.sockets()),
    ),
    ...group(
      `http2_push http2_push_preload http2_max_concurrent_pushes http2_idle_timeout http2_recv_timeout http2_max_requests
      http2_max_field_size http2_max_header_size`,
      unread(SAY.obsolete()),
    ),
    ...group('msie_padding msie_refresh keepalive_disable', unread(SAY.oldBrowsers())),
    ...group(
      'log_not_found rewrite_log uninitialized_variable_warn limit_req_log_level limit_conn_log_level',
      unread(SAY.errorLogDetail()),
    ),
    error_log: {
      ...unread(SAY.errorLog(), undefined, ['main', ...INSIDE]),
      finding: ([path]: readonly string[]) => (path === '/dev/null' ? SAY.discardedLog() : SAY.errorLog()),
    },
  };
}

function losses(): Family {
  return {
    proxy_cache: unread(SAY.cache()),
    ...group('proxy_cache_lock proxy_cache_revalidate proxy_cache_background_update', unread(SAY.cache())),
    proxy_store: unread(SAY.cache()),
    ...group(
      `proxy_cache_path proxy_cache_key proxy_cache_valid proxy_cache_bypass proxy_no_cache
      proxy_cache_lock_age proxy_cache_lock_timeout proxy_cache_use_stale proxy_cache_methods proxy_cache_min_uses
      proxy_cache_convert_head proxy_cache_max_range_offset
      proxy_cache_purge proxy_store_access proxy_ignore_headers grpc_ignore_headers slice`,
      serving('proxy_cache', SAY.cache()),
    ),
    ...group(
      `sub_filter subs_filter subs_filter_types ssi add_before_body add_after_body addition_types gunzip
      xslt_stylesheet xslt_types xslt_param xslt_string_param xml_entities image_filter charset_map override_charset`,
      unread(SAY.bodyFilter()),
    ),
    ...group('sub_filter_once sub_filter_types sub_filter_last_modified', serving('sub_filter', SAY.bodyFilter())),
    ...group(
      'ssi_types ssi_silent_errors ssi_last_modified ssi_min_file_chunk ssi_value_length',
      serving('ssi', SAY.bodyFilter()),
    ),

    ...group('limit_conn queue', unread(SAY.connectionLimit())),
    ...group('limit_conn_zone limit_conn_status limit_conn_dry_run', serving('limit_conn', SAY.connectionLimit())),
    ...group(
      'limit_rate limit_rate_after proxy_limit_rate proxy_upload_rate proxy_download_rate',
      unread(SAY.bandwidth()),
    ),
    ssl_stapling: unread(SAY.stapling()),
    ...group('ssl_stapling_verify ssl_stapling_file ssl_stapling_responder', serving('ssl_stapling', SAY.stapling())),
    ...group(
      `ssl_conf_command ssl_early_data ssl_session_ticket_key ssl_password_file ssl_key_log ssl_ocsp_cache
      ssl_ocsp_responder ssl_certificate_compression ssl_handshake_timeout ssl_ech_file proxy_ssl_conf_command
      proxy_ssl_password_file proxy_ssl_verify_depth grpc_ssl_conf_command grpc_ssl_password_file grpc_ssl_verify_depth`,
      unread(SAY.tlsDetail()),
    ),
    ...group(
      `quic_retry quic_host_key quic_active_connection_id_limit http3_hq keepalive_time max_ranges proxy_force_ranges
      proxy_protocol_timeout proxy_half_close early_hints add_trailer add_trailer_inherit proxy_pass_trailers`,
      unread(SAY.protocolDetail()),
    ),
    autoindex: unread(SAY.listing()),
    ...group('autoindex_format autoindex_localtime autoindex_exact_size', serving('autoindex', SAY.listing())),
    ...group(
      `log_subrequest client_body_in_file_only post_action auth_delay health_check match sticky ntlm state status_zone
      userid userid_name userid_domain userid_path userid_expires userid_flags userid_mark userid_p3p userid_service
      dav_access create_full_put_path min_delete_depth mp4 mp4_buffer_size mp4_max_buffer_size flv random_index`,
      unread(SAY.feature()),
    ),
    ...group(
      `secure_link secure_link_md5 secure_link_secret geoip_country geoip_city geoip_org geoip_proxy geoip_proxy_recursive
      geoip2 ancient_browser ancient_browser_value modern_browser modern_browser_value`,
      unread(SAY.computedVariable()),
    ),
    mail: unread(SAY.mail(), undefined, ['main']),
  };
}

function obstacles(): Family {
  return {
    fastcgi_pass: unread(SAY.gateway('FastCGI'), 'handler'),
    uwsgi_pass: unread(SAY.gateway('uwsgi'), 'handler'),
    scgi_pass: unread(SAY.gateway('SCGI'), 'handler'),
    memcached_pass: unread(SAY.gateway("memcached's protocol"), 'handler'),
    ...group('empty_gif dav_methods api', unread(SAY.handler(), 'handler')),
    ...group(
      'perl js_content content_by_lua_block content_by_lua_file content_by_lua',
      unread(SAY.script(), 'handler'),
    ),
    ...group('auth_jwt modsecurity ssl_ocsp', unread(SAY.guard(), 'guard')),
    ...group(
      `js_access js_preread access_by_lua_block access_by_lua_file access_by_lua rewrite_by_lua_block rewrite_by_lua_file
      rewrite_by_lua server_rewrite_by_lua_block server_rewrite_by_lua_file preread_by_lua_block preread_by_lua_file`,
      unread(SAY.script(), 'guard'),
    ),
  };
}

export function unreadFamily(): Family {
  return { ...tuning(), ...losses(), ...obstacles() };
}

/** The rest of the modules whose directives share a prefix. */
export function unreadByName(name: string): Keyword | undefined {
  if (/^(fastcgi|uwsgi|scgi|memcached)_/.test(name))
    return { ...unread(SAY.gatewaySetting()), finding: SAY.gatewaySetting };
  if (/^(lua|js|perl)_|_by_lua(_block|_file)?$/.test(name)) return unread(SAY.script());
  if (/^(brotli|zstd)(_|$)/.test(name)) return unread(SAY.otherCompression());
  if (/^image_filter_/.test(name)) return unread(SAY.bodyFilter());
  if (/^(modsecurity|auth_jwt)_/.test(name)) return unread(SAY.feature());
  return undefined;
}

/** An unknown directive blocks only if it looks like access control or a handler. */
export function roleByName(name: string): Role | undefined {
  if (/_pass$|^echo(_|$)|^(passenger_enabled|push_stream_(publisher|subscriber)|nchan_(pub|sub)\w+)$/.test(name)) {
    return 'handler';
  }
  return /^auth_|^access_by_|^(SecRules?Enabled|app_protect_enable|testcookie|shib_request)$|^waf/.test(name)
    ? 'guard'
    : undefined;
}
