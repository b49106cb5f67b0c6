import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { memoryFiles } from '../../src/input/files.js';
import type { Reading } from '../../src/input/reading.js';
import { Workspace } from '../../src/input/workspace.js';
import { Ledger } from '../../src/report/ledger.js';
import { copyEnvoy } from '../../src/verify/copy/envoy.js';
import { copyHaproxy } from '../../src/verify/copy/haproxy.js';
import { copyNginx } from '../../src/verify/copy/nginx.js';
import { Stage } from '../../src/verify/copy/stage.js';
import { Sandbox } from '../../src/verify/sandbox.js';

function staged(text: string, check: (reading: Reading, stage: Stage) => void, files = {}): Promise<void> {
  const workspace = new Workspace(memoryFiles(files), '.', {});
  const reading = { sources: [{ file: 'proxy', text }], workspace, ledger: new Ledger(), env: {}, ambientEnv: {} };
  return Sandbox.with(async (sandbox) => check(reading, new Stage(sandbox, workspace, 400)));
}

/** Everything in these configurations that must not be in a copy holds the word `real`, or an address in 192.0.2.0/24. */
const REAL = /real\b|192\.0\.2\./;

describe('the copy of an HAProxy configuration', () => {
  const SOURCE = `global
    log 192.0.2.1 local0
    chroot /real
    stats socket /real/admin
    lua-load /real.lua
    external-check
  peers mesh
    peer real 192.0.2.2:1024
  program real
    command /real
  listen web
    bind 192.0.2.3:443,:::8443 ssl crt /real/site.pem interface real transparent
    source 192.0.2.4
    option transparent
    dispatch 192.0.2.5:80
    acl office src 10.0.0.0/8 office.real -f office.lst
    acl scripted lua.real -m found
    acl named hdr(host) "$UNSET"
    stick-table type ip size 1k peers real
    http-request set-dst ipv4(192.0.2.6)
    http-request lua.real
    http-request set-header X-Note "it's \\"quoted\\"\\n"
    external-check command /real
    default-server addr 192.0.2.7 resolvers real socks4 192.0.2.8:1080
    server a app.real:80 check agent-check agent-addr 192.0.2.9 source 192.0.2.10 weight 3
    server-template b 2 _http._tcp.real resolvers check
`;

  it('names nothing real, and lists what it lacks', () =>
    staged(
      SOURCE,
      (reading, stage) => {
        const { text } = copyHaproxy(reading, stage).copy;
        expect(text).not.toMatch(REAL);
        expect(text).toMatch(/server a 127\.0\.0\.1:\S+ check weight 3 /);
        expect(text).toContain('acl scripted always_false\n  acl named always_false');
        expect(text).toContain(`X-Note 'it'\\x27's "quoted"'\\x0a''`);
        expect(readFileSync(/-f (\S+)/.exec(text)?.[1] ?? '', 'utf8')).toMatch(/\n10\.9\.0\.0\/16\n$/);
        expect([...stage.upstreams.keys()]).toEqual(['app.real:80', '_http._tcp.real:*']);
        const reasons = Object.fromEntries(stage.removals.map(({ what, reason }) => [what, reason]));
        expect(reasons).toMatchObject({ log: 'network', chroot: 'disk', program: 'code', dispatch: 'network' });
      },
      { 'office.lst': '10.9.0.0/16\nbranch.real' },
    ));

  it('knows the line that each of its own came from', () =>
    staged(SOURCE, (reading, stage) => {
      const { copy } = copyHaproxy(reading, stage);
      const at = copy.text.split('\n').findIndex((line) => line.includes('server a'));
      expect(copy.originOf(at + 1)).toMatchObject({ file: 'proxy', line: 25 });
    }));
});

describe('the copy of an nginx configuration', () => {
  const build = { isAtLeast: () => true, has: (option: string) => option.startsWith('--with-') };
  const copyOf = (reading: Reading, stage: Stage): string =>
    copyNginx(reading, { stage, build, servers: [], undefinedVariables: [] }).copy.text;

  it('names nothing real', () =>
    staged(
      `load_module real.so; pid /real; error_log /real;
      http {
        resolver 192.0.2.1; access_log syslog:server=192.0.2.2; proxy_temp_path /real; set_real_ip_from proxy.real;
        upstream 192.0.2.3:80 { server app.real:80 resolve; }
        server {
          listen 192.0.2.4:443 ssl; ssl_certificate /real; ssl_certificate_key /real; ssl_stapling on;
          include /real/missing.conf;
          location /a { proxy_pass https://api.real/v1; proxy_bind 192.0.2.5; proxy_store /real; dav_methods PUT; }
          location /b { proxy_pass http://unix:/real/app.sock:/; }
          location /c { grpc_pass 192.0.2.6:50051; }
          location /d { fastcgi_pass 192.0.2.7:9000; access_by_lua_block { real() } }
          location /e { proxy_pass http://192.0.2.8$request_uri; }
        }
      }
      mail { auth_http 192.0.2.9; }`,
      (reading, stage) => {
        const text = copyOf(reading, stage)
          .replace('"upstream" "192.0.2.3:80"', '')
          .replace(/map \$server_port .*/g, '');
        expect(text).not.toMatch(REAL);
        expect([...stage.upstreams.keys()]).toEqual(
          expect.arrayContaining(['api.real:443', 'unix:/real/app.sock', '192.0.2.8:80']),
        );
      },
    ));

  it('lets a computed destination lead to stand-ins only', () =>
    staged(
      'upstream app { server 192.0.2.1; } server { location / { proxy_pass http://$arg_to; } }',
      (reading, stage) => {
        const text = copyOf(reading, stage);
        const results = [...(/^map "http:\/\/\$arg_to".*/m.exec(text)?.[0].matchAll(/(\S+);/g) ?? [])].map(
          ([, result]) => result,
        );
        expect(text).toContain('"proxy_pass" "$verify_pass_0";');
        expect(results).toEqual([
          'volatile',
          '""',
          '"http://app$verify_rest"',
          '"https://app$verify_rest"',
          'http://stand-in-0.invalid',
        ]);
      },
    ));
});

describe('the copy of an Envoy configuration', () => {
  const address = { socket_address: { address: '192.0.2.1', port_value: 80 } };
  const extension = (type: string, config: object = {}): object => ({
    name: type,
    typed_config: { '@type': `type.googleapis.com/envoy.extensions.${type}`, ...config },
  });
  const withFilters = (...http_filters: object[]): object => ({
    static_resources: {
      listeners: [
        {
          address,
          filter_chains: [
            {
              filters: [
                extension('filters.network.http_connection_manager.v3.HttpConnectionManager', { http_filters }),
              ],
            },
          ],
        },
      ],
    },
  });
  const lua = (inline_string: string): object =>
    extension('filters.http.lua.v3.Lua', { default_source_code: { inline_string } });

  it('keeps the Lua that the translation wrote, and nothing that acts by itself', () =>
    staged('', (_, stage) => {
      const edited = withFilters(
        lua('ours()'),
        lua('real()'),
        extension('filters.http.wasm.v3.Wasm', { config: { name: 'real' } }),
        extension('filters.http.ext_authz.v3.ExtAuthz', { grpc_service: { google_grpc: { target_uri: 'auth.real' } } }),
        extension('filters.http.router.v3.Router', {
          upstream_log: [extension('access_loggers.file.v3.FileAccessLog', { path: '/real' })],
        }),
      );
      const { text } = copyEnvoy(edited, withFilters(lua('ours()')), stage);
      expect(text).not.toMatch(REAL);
      expect(text).toMatch(/ours\(\).*router\.v3/);
      expect(stage.removals.map(({ reason }) => reason)).toEqual(['code', 'network', 'code']);
    }));

  it('sends every kind of cluster to a stand-in', () =>
    staged('', (_, stage) => {
      const endpoint = { address, additional_addresses: [{ address }], health_check_config: { address } };
      const clusters = [
        {
          name: 'a',
          upstream_bind_config: { source_address: address.socket_address },
          load_assignment: { endpoints: [{ lb_endpoints: [{ endpoint }] }] },
        },
        { name: 'b', type: 'ORIGINAL_DST' },
        { name: 'c', cluster_type: extension('clusters.dynamic_forward_proxy.v3.ClusterConfig') },
      ];
      expect(
        copyEnvoy({ admin: { address: { pipe: { path: '/real' } } }, static_resources: { clusters } }, {}, stage).text,
      ).not.toMatch(REAL);
      expect([...stage.upstreams.keys()]).toEqual(['192.0.2.1:80', 'a computed destination']);
    }));

  it('refuses an address in a place that it does not know', () =>
    staged('', (_, stage) => {
      const config = withFilters(extension('filters.http.router.v3.Router', { elsewhere: address }));
      expect(() => copyEnvoy(config, {}, stage)).toThrow(/cannot redirect to loopback/);
    }));
});
