import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { validate } from '../../src/verify/validate.js';
import { folderWith, launchVerify, runVerify } from './verify-command.js';

const DEFAULTS = 'defaults\n mode http\n timeout connect 1s\n timeout client 9s\n timeout server 9s\n';
const PLAIN = `${DEFAULTS}listen web\n bind :80\n server a app.example:80\n`;

const verifyFile = (name: string, content: string, ...args: string[]) =>
  runVerify([name, ...args], folderWith({ [name]: content }));

const processesNaming = (folder: string): string[] =>
  execFileSync('ps', ['-A', '-ww', '-o', 'args'], { encoding: 'utf8' })
    .split('\n')
    .filter((line) => line.includes(folder));

/** A port that stands for production: it counts whatever reaches it, by TCP or by UDP. */
async function production(): Promise<{ port: number; contacts: () => number }> {
  let contacts = 0;
  const server = createServer((socket) => void (contacts++, socket.destroy())).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const datagrams = createSocket('udp4', () => contacts++).bind(port, '127.0.0.1');
  onTestFinished(() => void (server.close(), datagrams.close()));
  return { port, contacts: () => contacts };
}

describe('verify keeps to itself', () => {
  it('with HAProxy', async () => {
    const { port, contacts } = await production();
    const folder = folderWith({
      'hook.lua': 'io.open("ran", "w"):close()',
      'haproxy.cfg': `global
        log 127.0.0.1:${port} local0
        pidfile pid
        stats socket ./admin.sock
        lua-load hook.lua
        \n${DEFAULTS}
      resolvers dns
        nameserver a 127.0.0.1:${port}
      listen web
        bind 127.0.0.1:${port}
        log global
        server a 127.0.0.1:${port} check addr 127.0.0.1 port ${port} agent-check agent-port ${port}
        server b app.example:80 resolvers dns\n`,
    });
    const { temporary, outcome } = launchVerify(['haproxy.cfg'], folder);
    const { result, stderr } = await outcome;
    expect(result?.same, stderr).toBeGreaterThan(10);
    expect(result?.takenOut).toContainEqual({
      what: 'lua-load',
      reason: 'would run foreign code',
      file: 'haproxy.cfg',
      line: 5,
    });
    expect(contacts()).toBe(0);
    expect(readdirSync(folder).sort()).toEqual(['haproxy.cfg', 'hook.lua']);
    expect([...readdirSync(temporary), ...processesNaming(temporary)]).toEqual([]);
  });

  it('with nginx, and a destination that the client names', async () => {
    const { port, contacts } = await production();
    const outside = folderWith({});
    const { result, stderr } = await verifyFile(
      'nginx.conf',
      `pid ${outside}/pid; error_log ${outside}/error.log; events {}
      http {
        access_log syslog:server=127.0.0.1:${port}; access_log ${outside}/access.log;
        resolver 127.0.0.1:${port};
        proxy_cache_path ${outside}/cache keys_zone=c:1m;
        server {
          listen 127.0.0.1:${port};
          location / { proxy_pass http://127.0.0.1:${port}; proxy_cache c; }
          location /set { set $to 127.0.0.1:${port}; proxy_pass http://$to; }
          location /any { proxy_pass http://127.0.0.1:${port}$arg_more; }
          location /php { fastcgi_pass 127.0.0.1:${port}; }
          location /host { proxy_pass http://$http_x_to; }
        }
      }`,
    );
    expect(result?.same, stderr).toBeGreaterThan(10);
    expect(result?.differences).toContainEqual(
      expect.objectContaining({ verdict: 'declared', line: 11, envoy: '503' }),
    );
    expect(contacts()).toBe(0);
    expect(readdirSync(outside)).toEqual([]);
  });

  it('with an Envoy configuration that was written by hand', async () => {
    const { port, contacts } = await production();
    const outside = folderWith({});
    const address = `{ socketAddress: { address: 127.0.0.1, portValue: ${port} } }`;
    const type = '"@type": type.googleapis.com/envoy.extensions';
    const envoy = `
      admin: { address: { pipe: { path: ${outside}/admin.sock } } }
      stats_sinks: [{ name: s, typed_config: { "@type": type.googleapis.com/envoy.config.metrics.v3.StatsdSink, address: ${address} } }]
      staticResources:
        listeners:
          - address: { socket_address: { address: 0.0.0.0, port_value: 80 } }
            filterChains:
              filters:
                name: http
                typedConfig:
                  ${type}.filters.network.http_connection_manager.v3.HttpConnectionManager
                  stat_prefix: web
                  access_log: [{ name: file, typed_config: { ${type}.access_loggers.file.v3.FileAccessLog, path: ${outside}/log } }]
                  route_config: { virtual_hosts: [{ name: all, domains: ["*"], routes: [{ match: { prefix: / }, route: { cluster: app } }] }] }
                  http_filters:
                    - { name: lua, typed_config: { ${type}.filters.http.lua.v3.Lua, inlineCode: 'io.open("${outside}/ran", "w")' } }
                    - { name: router, typed_config: { ${type}.filters.http.router.v3.Router } }
        clusters:
          - { name: app, type: STRICT_DNS, loadAssignment: { clusterName: app, endpoints: { lbEndpoints: { endpoint: { address: ${address} } } } } }`;
    const folder = folderWith({
      'haproxy.cfg': PLAIN.replace('app.example:80', `127.0.0.1:${port}`),
      'envoy.yaml': envoy,
    });
    const { status, result, stderr } = await runVerify(['haproxy.cfg', '--envoy-config', 'envoy.yaml'], folder);
    expect(status, stderr).toBe(1);
    expect(result?.differences).toContainEqual(
      expect.objectContaining({ aspect: 'request header x-forwarded-proto', envoy: 'http' }),
    );
    expect(contacts()).toBe(0);
    expect(readdirSync(outside)).toEqual([]);
  });

  it.each(['SIGINT', 'SIGKILL'] as const)('leaves nothing behind after %s', async (signal) => {
    const { child, temporary, outcome } = launchVerify(['haproxy.cfg'], folderWith({ 'haproxy.cfg': PLAIN }));
    await new Promise<void>((resolve) =>
      child.stderr?.on('data', (chunk) => String(chunk).includes('Probing') && resolve()),
    );
    expect(processesNaming(temporary).join('\n')).toMatch(/envoy\.json/);
    child.kill(signal);
    expect((await outcome).result).toBeUndefined();
    await expect.poll(() => [...readdirSync(temporary), ...processesNaming(temporary)], { timeout: 5000 }).toEqual([]);
  });
});

describe('verify cannot run', () => {
  it.each([
    ['haproxy.cfg', `${PLAIN} use_backend absent if TRUE\n`, /haproxy rejects[^]*absent/],
    ['haproxy.cfg', `${PLAIN} balance sideways\n`, /haproxy\.cfg:9\b.*balance/],
    ['haproxy.cfg', `${PLAIN} frobnicate on\n`, /haproxy\.cfg:9:.*unknown keyword 'frobnicate'/],
    ['nginx.conf', 'server {\n listen 80;\n frobnicate on;\n}', /nginx\.conf:3:.*unknown directive "frobnicate"/],
    ['nginx.conf', 'server {\n listen 80;\n\n gzip sideways;\n}', /invalid value "sideways".* in nginx\.conf:4/],
  ])('and gives the complaint about %s', async (name, content, complaint) => {
    const { status, stderr } = await verifyFile(name, content);
    expect(stderr).toMatch(complaint);
    expect(status).toBe(2);
  });

  it('and says how to install a missing program', async () => {
    const { status, stderr } = await verifyFile('haproxy.cfg', PLAIN, '--haproxy', './absent');
    expect(stderr).toContain('apt-get install haproxy');
    expect(status).toBe(2);
  });
});

it('replays requests that no probe of its own would make', async () => {
  const edited = `${DEFAULTS}listen web\n bind :80\n http-request deny if { path /legacy/report.cgi }\n server a app.example:80\n`;
  const folder = folderWith({
    'haproxy.cfg': PLAIN,
    'edited.cfg': edited,
    'access.log':
      '192.0.2.9 - - [01/Jan/2026:00:00:00 +0000] "GET /legacy/report.cgi HTTP/1.1" 200 5 "-" "curl/8"\nnot a request\n',
  });
  execFileSync(process.execPath, ['dist/cli.cjs', `${folder}/edited.cfg`, '-q', '-o', `${folder}/envoy.yaml`]);
  const { result } = await runVerify(
    ['haproxy.cfg', '--envoy-config', 'envoy.yaml', '--requests', 'access.log'],
    folder,
  );
  expect(result).toMatchObject({ unexpected: 1, skippedRequests: 1 });
  expect(result?.differences[0]).toMatchObject({
    probe: 'a replayed request',
    client: '192.0.2.9',
    source: '200',
    envoy: '403',
  });
});

it('finds an upstream on a unix socket in its own redirects', async () => {
  const site = 'server { listen 80; location / { proxy_pass http://unix:/run/app.sock:; } }';
  const { result } = await verifyFile('nginx.conf', site);
  expect(result?.differences.filter(({ aspect }) => aspect === 'response header location')).toEqual([]);
  expect(result?.unexpected).toBe(0);
});

describe('validate', () => {
  const listening = (address: string, filename: string): object => {
    const tls_certificates = [{ certificate_chain: { filename }, private_key: { filename } }];
    const type = 'type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.DownstreamTlsContext';
    const transport_socket = { name: 'tls', typed_config: { '@type': type, common_tls_context: { tls_certificates } } };
    const listener = {
      address: { socket_address: { address, port_value: 443 } },
      filter_chains: [{ transport_socket }],
    };
    return { static_resources: { listeners: [listener] } };
  };

  it('uses a stand-in for a certificate that is not here, and says so', async () => {
    expect(await validate(listening('127.0.0.1', '/absent/site.pem'))).toEqual({
      deprecations: [],
      standIns: ['/absent/site.pem'],
    });
  });

  it('checks a certificate that is here', async () => {
    const { complaint } = await validate(
      listening('127.0.0.1', `${folderWith({ 'site.pem': 'no certificate' })}/site.pem`),
    );
    expect(complaint).toMatch(/certificate/);
  });

  it("gives Envoy's reason", async () => {
    expect((await validate(listening('nonsense', '/absent'))).complaint).toBe('malformed IP address: nonsense');
  });
});
