import { describe, expect, test } from 'vitest';
import type { CompileOptions } from '../src/deployment.js';
import { addressText } from '../src/model/address.js';
import { poolsOf, rulesOf } from '../src/model/listeners.js';
import { compile, type Compilation } from '../src/pipeline.js';

const haproxy = (text: string, options: CompileOptions): Compilation =>
  compile([{ file: 'haproxy.cfg', content: `defaults\n  mode http\n${text}` }], options);
const nginx = (content: string, options: CompileOptions): Compilation =>
  compile([{ file: 'nginx.conf', content }], { from: 'nginx', ...options });

const addresses = ({ plan }: Compilation): string[] =>
  plan.model.listeners.flatMap((listener) => listener.addresses.map(addressText));
const servers = ({ plan }: Compilation): string[] =>
  poolsOf(plan.model.listeners).flatMap((pool) => pool.servers.map(({ address }) => addressText(address)));
const edits = ({ report }: Compilation): (readonly string[] | undefined)[] =>
  report.notices.filter(({ kind }) => kind === 'edit').map(({ replacement }) => replacement);
const codes = ({ report }: Compilation): string[] => report.notices.map(({ code }) => code);
const blocking = ({ report }: Compilation): string[] =>
  report.directives.filter(({ blocks }) => blocks).map(({ name }) => name);

const WEB = 'listen web\n  bind :80\n  server app 10.0.0.1:80\n';
const PHP = 'location ~ \\.php$ { fastcgi_pass 127.0.0.1:9000; }';
const FALLBACK = { fallback: '127.0.0.1:8080' };

describe('--port-offset and --bind', () => {
  test('move listeners, and the servers that are those listeners', () => {
    const text = `listen outer\n  bind :443\n  server a 127.0.0.1:81\n  server b abns@inner\n  server c 10.0.0.1:81
      listen inner\n  bind :81\n  bind abns@inner\n  server app 127.0.0.1:3000`;
    const moved = haproxy(text, { portOffset: 1000, bind: '127.0.0.2' });
    expect(addresses(moved).sort()).toEqual(['127.0.0.2:1081', '127.0.0.2:1443', '@inner.envoy']);
    expect(servers(moved)).toEqual(['127.0.0.2:1081', '@inner.envoy', '10.0.0.1:81', '127.0.0.1:3000']);
  });

  test("leave a server without a port on the source's port", () => {
    const { bootstrap } = haproxy('listen db\n  mode tcp\n  bind :5432\n  server one 10.0.0.1', { portOffset: 1000 });
    expect(JSON.stringify(bootstrap.static_resources.clusters)).toContain('"port_value":5432');
  });

  test("leave the source's port in redirects", () => {
    const { bootstrap } = nginx('server { listen 8000; return 302 /login; }', { portOffset: 1000 });
    expect(JSON.stringify(bootstrap)).toContain(':8000/login');
  });

  test('put both address families on one address once', () => {
    const text = 'server { listen [::]:80; return 204; } server { listen 80; return 200; }';
    const moved = nginx(text, { bind: '127.0.0.2' });
    expect(addresses(moved)).toEqual(['127.0.0.2:80']);
    expect(moved.plan.model.listeners.flatMap(rulesOf).at(-1)?.outcome).toMatchObject({ status: 200 });
    expect(codes(moved)).toContain('bind-dropped');
  });

  test('say when a loopback listener is opened up', () => {
    expect(codes(haproxy(WEB.replace(':80', '127.0.0.1:80'), { bind: '0.0.0.0' }))).toContain('loopback-opened');
  });
});

describe('--fallback', () => {
  test('hands over the blocked rule alone, with none of its steps, and lifts the block', () => {
    const text = `server { listen 80; location / { proxy_pass http://10.0.0.1; } ${PHP} }`;
    expect(blocking(nginx(text, {}))).toEqual(['fastcgi_pass']);
    const result = nginx(text, FALLBACK);
    expect(blocking(result)).toEqual([]);
    expect(servers(result)).toEqual(['127.0.0.1:8080', '10.0.0.1:80']);
    const handed = result.plan.model.listeners.flatMap(rulesOf).find(({ name }) => name.endsWith('-fallback'));
    expect(handed?.steps).toEqual([]);
    expect(result.report.directives.find(({ name }) => name === 'fastcgi_pass')?.verdict).toBe('unmapped');
  });

  test('takes what only the lowering finds it cannot do', () => {
    const text = `${WEB}  http-request set-query x=%[src,lower,base64]\n  http-request set-method POST if { path /a }`;
    expect(blocking(haproxy(text, { lua: false }))).not.toEqual([]);
    const result = haproxy(text, { lua: false, ...FALLBACK });
    expect(blocking(result)).toEqual([]);
    expect(JSON.stringify(result.bootstrap)).not.toContain('"direct_response":{"status":503');
  });

  test('passes a TCP listener whole when Envoy cannot pick out its connections', () => {
    const text =
      'listen db\n  mode tcp\n  bind :5432\n  tcp-request content reject if { src,lower,base64 -m end A }\n  server a 10.0.0.1:5432';
    expect(blocking(haproxy(text, {}))).not.toEqual([]);
    const result = haproxy(text, FALLBACK);
    expect(blocking(result)).toEqual([]);
    expect(servers(result)).toEqual(['127.0.0.1:8080']);
  });

  test('gives the lines for the server around a file of locations', () => {
    expect(edits(nginx(PHP, FALLBACK)).flat()).toContain('real_ip_header proxy_protocol;');
  });

  test('does not claim a socket that Envoy cannot bind', () => {
    expect(blocking(haproxy(`${WEB}  bind fd@3`, FALLBACK))).toEqual(['bind']);
  });

  test('exempts Envoy from the rules that judge a load balancer', () => {
    const rule = 'tcp-request connection reject unless { src 10.0.0.0/8 }';
    const result = haproxy(`${WEB.replace(':80', ':80 accept-proxy')}  ${rule}`, FALLBACK);
    expect(edits(result).at(-1)).toEqual(['tcp-request connection accept if { dst_port 8080 }', rule]);
    expect(result.plan.model.listeners[0]?.admit).toBeDefined();
  });

  test('passes a listener whole when its admission is unknown', () => {
    const result = haproxy(`${WEB}  tcp-request connection reject if { lua.banned -m bool }`, FALLBACK);
    expect(result.plan.model.listeners).toMatchObject([{ kind: 'tcp', admit: undefined }]);
    expect(edits(result)).toEqual([
      ['bind 127.0.0.1:8080 accept-proxy'],
      ['tcp-request session reject if { lua.banned -m bool }'],
    ]);
  });

  test('gives each listener of HAProxy a port, and keeps the options of its bind', () => {
    const text = `${WEB}  bind [::]:443 v4v6 ssl crt /etc/shop.pem alpn h2\nlisten old 0.0.0.0:81\n  server a 10.0.0.1:80`;
    expect(edits(haproxy(text, FALLBACK))).toEqual([
      ['bind 127.0.0.1:8080 accept-proxy'],
      ['bind 127.0.0.1:8081 ssl crt /etc/shop.pem alpn h2 accept-proxy'],
      ['listen old', 'bind 127.0.0.1:8082 accept-proxy'],
    ]);
  });

  test('never has nginx listen twice on a port, and adds the listen that a server leaves out', () => {
    const both = `server {\n listen 80 default_server;\n listen [::]:80 default_server;\n ${PHP} }`;
    const lines = edits(nginx(both, FALLBACK)).flat();
    expect(lines).toContain('listen 127.0.0.1:8080 default_server proxy_protocol;');
    expect(new Set(lines).size).toBe(lines.length);
    expect(edits(nginx(`server { ${PHP} }`, FALLBACK))).toEqual([
      [
        'server {',
        'listen 127.0.0.1:8080 proxy_protocol;',
        'set_real_ip_from 127.0.0.0/8;',
        'real_ip_header proxy_protocol;',
        'port_in_redirect off;',
      ],
    ]);
  });

  test('refuses an nginx that takes the client address from a header', () => {
    const text = `set_real_ip_from 10.0.0.0/8;\nreal_ip_header X-Forwarded-For;\nserver { ${PHP} }`;
    expect(() => nginx(text, FALLBACK)).toThrow('nginx.conf:2:1: --fallback cannot be used');
  });
});

describe('--canary', () => {
  test('keeps one listener for each address, whose every chain can be chosen', () => {
    const text = `listen tls\n  mode tcp\n  bind :443\n  tcp-request inspect-delay 1s
      use_backend shop if { req.ssl_sni -i shop.test }\nbackend shop\n  mode tcp\n  server a 10.0.0.1:443`;
    const { listeners } = haproxy(text, { ...FALLBACK, canary: 10 }).bootstrap.static_resources;
    expect(listeners).toHaveLength(1);
    const matcher = JSON.stringify(listeners[0]?.filter_chain_matcher);
    expect(matcher).toContain('shop.test');
    for (const chain of listeners[0]?.filter_chains ?? []) {
      expect(chain.filter_chain_match).toBeUndefined();
      expect(matcher).toContain(`"value":"${String(chain.name)}"`);
    }
  });

  test('opens the admin interface on a private socket only', () => {
    const { admin } = haproxy(WEB, { ...FALLBACK, canary: 10 }).bootstrap;
    expect(admin).toEqual({ address: { pipe: { path: '/tmp/envoy-admin-80.sock', mode: 0o600 } } });
  });
});

describe('--access-log', () => {
  const text = `server { access_log /var/log/a.log; access_log /var/log/b.log;
    location / { return 200; } location /ping { access_log off; return 204; } }`;
  const logged = (result: Compilation): string[][] =>
    result.plan.model.listeners.flatMap(rulesOf).map(({ logs = [] }) => logs.map(({ path }) => path));

  test('writes each request once, and not those that the source leaves out', () => {
    const result = nginx(text, { accessLog: 'stdout' });
    expect(new Set(logged(result).map(String))).toEqual(new Set(['', '/dev/stdout']));
    expect(result.report.runtimeFiles).toEqual([]);
  });

  test('off is owned up to', () => {
    const result = nginx(text, { accessLog: 'off' });
    expect(logged(result).flat()).toEqual([]);
    expect(result.report.directives.find(({ name }) => name === 'access_log')?.code).toBe('log-overridden');
  });
});

test.each<[CompileOptions, string]>([
  [{ canary: 10 }, '--canary needs --fallback'],
  [{ ...FALLBACK, canary: 101 }, 'from 0 to 100'],
  [{ fallback: '/run/old.sock' }, 'HOST:PORT'],
  [{ fallback: '127.0.0.1:80' }, "is already a listener's"],
  [{ fallback: '10.0.0.1:80' }, "is already an upstream server's"],
  [{ portOffset: 65500 }, 'which is not a port'],
  [{ bind: '127.0.0.1:80' }, 'an IP address with no port'],
  [{ metrics: '80' }, 'is the address of a listener'],
  [{ statsd: '/run/statsd' }, '--statsd takes IP:PORT'],
])('refuses %j', (options, message) => {
  expect(() => haproxy(WEB, options)).toThrow(message);
});

test('refuses to bind two listeners to one address', () => {
  const text = 'server { listen 10.0.0.1:80; return 200; } server { listen 10.0.0.2:80; return 403; }';
  expect(() => nginx(text, { bind: '127.0.0.1' })).toThrow('--bind puts both 10.0.0.1:80 and 10.0.0.2:80');
});
