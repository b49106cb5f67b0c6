// The configurations that are measured.
import type { SourceKind } from '../../src/input/detect.js';

export const KINDS: readonly SourceKind[] = ['haproxy', 'nginx'];

export interface Ports {
  readonly proxy: number;
  /** Every server is then this one port of 127.0.0.1. Otherwise each has an address of its own. */
  readonly upstream?: number;
}

/** Sites that each have a host name, two routes and two pools. */
export function manySites(kind: SourceKind, count: number, { proxy, upstream }: Ports = { proxy: 8080 }): string {
  const each = (write: (site: number) => string): string =>
    Array.from({ length: count }, (_, site) => write(site)).join('');
  const server = (site: number, which: number): string =>
    upstream ? `127.0.0.1:${upstream}` : `127.${1 + (site >> 8)}.${site & 255}.${which}:9001`;
  if (kind === 'haproxy') {
    const rules = each(
      (site) => `  acl site${site} hdr(host) -i site${site}.test
  use_backend api${site} if site${site} { path_beg /api/ }
  use_backend app${site} if site${site}
`,
    );
    const backends = each(
      (site) => `backend api${site}
  http-request set-header X-Site site${site}
  server a ${server(site, 1)}
backend app${site}
  server a ${server(site, 2)} weight 2
  server b ${server(site, 3)}
`,
    );
    return `${haproxyHead(proxy)}${rules}${backends}`;
  }
  const servers = each(
    (
      site,
    ) => `  upstream app${site} { server ${server(site, 2)} weight=2; server ${server(site, 3)};${upstream ? ' keepalive 32;' : ''} }
  server {
    listen 127.0.0.1:${proxy};
    server_name site${site}.test;
    proxy_set_header Host $host;${upstream ? KEEP_ALIVE : ''}
    location /api/ { proxy_pass http://${server(site, 1)}/; }
    location / { proxy_pass http://app${site}; }
  }
`,
  );
  return `events {}
http {
  access_log off;
  server_names_hash_max_size 262144;
  server_names_hash_bucket_size 128;
${servers}}
`;
}

/** Without these nginx opens a connection for each request, and the benchmark would time the kernel. */
const KEEP_ALIVE = ' proxy_http_version 1.1; proxy_set_header Connection "";';

const haproxyHead = (port: number): string => `defaults
  mode http
  timeout connect 5s
  timeout client 30s
  timeout server 30s
  option forwardfor
frontend web
  bind 127.0.0.1:${port}
`;

/** As many sites as come to about 100 lines. */
export const hundredLines = (kind: SourceKind): string => manySites(kind, kind === 'haproxy' ? 10 : 12);

/** With `swapsPrefix`, nginx forwards the normalised path, which takes Lua. `keepsRedirects` leaves Location alone. */
export type Variant = 'swapsPrefix' | 'keepsRedirects';

/** One site and one server. */
export function simpleSite(kind: SourceKind, { proxy, upstream }: Ports, variant?: Variant): string {
  if (kind === 'haproxy')
    return `${haproxyHead(proxy)}  default_backend app\nbackend app\n  server a 127.0.0.1:${upstream}\n`;
  return `upstream app { server 127.0.0.1:${upstream}; keepalive 32; }
server {
  listen 127.0.0.1:${proxy};
  access_log off;${KEEP_ALIVE}${variant === 'keepsRedirects' ? ' proxy_redirect off;' : ''}
  ${variant === 'swapsPrefix' ? 'location /app/ { proxy_pass http://app/; }' : 'location / { proxy_pass http://app; }'}
}
`;
}

/** The least that Envoy needs to forward every request to one server. */
export function handWritten({ proxy, upstream }: Ports): string {
  const address = (port?: number): object => ({ socket_address: { address: '127.0.0.1', port_value: port } });
  const type = (name: string): string => `type.googleapis.com/envoy.extensions.filters.${name}`;
  const routes = [{ match: { prefix: '/' }, route: { cluster: 'app' } }];
  const manager = {
    '@type': type('network.http_connection_manager.v3.HttpConnectionManager'),
    stat_prefix: 'web',
    route_config: { virtual_hosts: [{ name: 'all', domains: ['*'], routes }] },
    http_filters: [{ name: 'router', typed_config: { '@type': type('http.router.v3.Router') } }],
  };
  const endpoints = [{ lb_endpoints: [{ endpoint: { address: address(upstream) } }] }];
  return JSON.stringify({
    static_resources: {
      listeners: [{ address: address(proxy), filter_chains: [{ filters: [{ name: 'http', typed_config: manager }] }] }],
      clusters: [{ name: 'app', load_assignment: { cluster_name: 'app', endpoints } }],
    },
  });
}

export const upstreamNginx = (port: number): string => `daemon off;
master_process off;
pid upstream.pid;
error_log stderr;
events {}
http {
  access_log off;
  keepalive_requests 100000000;
  server { listen 127.0.0.1:${port}; return 200 "ok"; }
}
`;
