import { describe, expect, test } from 'vitest';
import { supportedDirectives } from '../../src/nginx/directives.js';
import { nginx, server, type Site } from './site.js';

const PASS = 'proxy_pass http://app;';

describe('includes', () => {
  test('a glob is read in sorted order, from the folder of the main file', () => {
    const files = { 'd/b.conf': 'server { return 202; }', 'd/a.conf': 'server { include s; }', s: 'return 201;' };
    expect(nginx('http { include d/*.conf; }', { files }).fate('/')).toBe('201');
  });

  test('a missing one blocks only the block that it stands in, until it is waived', () => {
    const text = `location /a { include gone.conf; ${PASS} } location / { ${PASS} }`;
    const site = server(text);
    expect([site.fate('/a'), site.fate('/b')]).toEqual(['block', 'app-80 /b']);
    expect(site.line('gone.conf')).toMatchObject({ blocks: true, remedy: expect.stringContaining('--map-path') });
    expect(site.line('proxy_pass')?.verdict).toBe('mapped');
    expect(server(text, { waive: ['include'] }).fate('/a')).toBe('app-80 /a');
  });

  test('a missing one in a map makes only that variable unknown', () => {
    const http = 'map $host $bad { include bad.map; }';
    const site = server(`location /a { if ($bad) { return 403; } ${PASS} } location / { ${PASS} }`, { http });
    expect([site.fate('/a'), site.fate('/b')]).toEqual(['403', 'app-80 /b']);
  });

  test('a stock one is assumed', () => {
    const site = server(`location / { include proxy_params; ${PASS} }`);
    expect(site.ask('/').upstream?.headers).toMatchObject({ host: 'a.test', 'x-forwarded-proto': 'http' });
    expect(site.notices('stock-file-assumed')).toHaveLength(1);
  });

  test('a glob in an absent folder is empty, with a warning', () => {
    const site = server('include more/*.conf; return 204;');
    expect([site.fate('/'), site.notices('absent-folder').length]).toEqual(['204', 1]);
  });

  test('a cycle is an error', () => {
    expect(() => nginx('include a;', { files: { a: 'include b;', b: '\ninclude a;' } })).toThrow(
      /^b:2:1: .* includes itself/,
    );
  });
});

test('a dump is read as the files in it, with its own line numbers', () => {
  const site = nginx(
    [
      'nginx: configuration file /etc/nginx/nginx.conf test is successful',
      '# configuration file /etc/nginx/nginx.conf:',
      'http { include conf.d/*.conf; }',
      '# configuration file /etc/nginx/conf.d/a.conf:',
      'server { return 204; }',
    ].join('\n'),
  );
  expect(site.fate('/')).toBe('204');
  expect(site.line('return')).toMatchObject({ file: 'nginx.conf', line: 5 });
});

describe('what stands without its blocks', () => {
  test('locations get a server', () => {
    expect(nginx(`location /a { ${PASS} }`).fate('/a')).toBe('app-80 /a');
  });

  test('servers that pass by themselves are streams', () => {
    expect(nginx('server { listen 5432; proxy_pass db:5432; }').fate('tcp://a.test:5432')).toBe('db-5432');
  });

  test('an upstream entry may lack its keyword', () => {
    const site = server(`location / { ${PASS} }`, { http: 'upstream app { 10.0.0.1:81; }' });
    expect(site.ask('/').upstream?.servers).toMatchObject([{ address: '10.0.0.1:81' }]);
    expect(site.notices('server-word-missing')).toHaveLength(1);
  });
});

describe('placeholders', () => {
  const text = 'location / { proxy_set_header X-A "${STAGE}-${scheme}"; proxy_pass http://${APP}; }';

  test('are filled in, and the variables of nginx are left', () => {
    const { upstream } = server(text, { env: { STAGE: 'blue', APP: 'web:81' } }).ask('/');
    expect(upstream).toMatchObject({ pool: 'web-81', headers: { 'x-a': 'blue-http' } });
  });

  test('block what needs them, and name the flag', () => {
    expect(server(text).line('proxy_pass')).toMatchObject({
      blocks: true,
      remedy: expect.stringContaining('--env APP='),
    });
  });

  test('may stand for whole directives', () => {
    const site = server(`location /a {\n  \${RULES}\n}\nlocation / { ${PASS} }`);
    expect([site.fate('/a'), site.fate('/b')]).toEqual(['block', 'app-80 /b']);
  });

  test('in an address put no server on port 80', () => {
    expect(nginx('server { listen ${PORT}; return 204; }').model.listeners).toMatchObject([{ addresses: [] }]);
  });
});

describe('what cannot be read', () => {
  test.each([
    ['auth_ldap "x";', 'block'],
    ['access_by_lua_block { ngx.exit(403) }', 'block'],
    ['deny 10.0.0.300;', 'block'],
    ['denny all;', 'block'],
    ['modsecurity off;', 'app-80 /'],
    ['vhost_traffic_status on;', 'app-80 /'],
    ['proxy_read_timeout soon;', 'app-80 /'],
    ['sub_filter a b;', 'app-80 /'],
    ['limit_conn zone 1;', 'app-80 /'],
  ])('%s leaves the request %s', (line, fate) => {
    expect(server(`location / { ${line} ${PASS} }`).fate('/')).toBe(fate);
  });

  test('a waived handler still serves no source', () => {
    const options = { waive: ['fastcgi_pass'], files: { '/w/a.php': '<?php' } };
    expect(server('root /w; location ~ \\.php$ { fastcgi_pass php:9000; }', options).fate('/a.php')).toBe('block');
  });

  test('a trusted proxy that is unknown admits nobody by address', () => {
    const site = server(`set_real_ip_from balancer; location / { allow 10.0.0.0/8; deny all; ${PASS} }`);
    expect(site.fate('/', { client: '10.0.0.1' })).toBe('403');
  });

  test('a misspelling gets a suggestion', () => {
    expect(server('proxy_set_heder A b;').line('heder')?.remedy).toBe('Did you mean "proxy_set_header"?');
  });
});

test('secrets are not repeated', () => {
  const site = server(`location / { if ($http_x_api_key != "k-12345") { return 401; }
    proxy_set_header Authorization "Bearer t-67890"; ${PASS} }`);
  expect(JSON.stringify(site.report)).not.toMatch(/k-12345|t-67890/);
});

test('the list for the manual follows the tables', () => {
  const support = Object.fromEntries(supportedDirectives().map(({ name, support }) => [name, support]));
  expect(support).toMatchObject({
    proxy_pass: 'mapped',
    grpc_ssl_verify: 'mapped',
    stub_status: 'approximated',
    proxy_cache: 'unmapped',
    sendfile: 'not-needed',
  });
});

describe('what stands behind a block', () => {
  const outcomes = (site: Site): string[] =>
    site.model.listeners
      .flatMap((listener) => (listener.kind === 'http' ? listener.sites : []))
      .flatMap(({ logic }) => logic.map(({ outcome }) => outcome.kind))
      .filter((kind) => kind !== 'respond');

  test.each([
    ['a missing include', `include gone.conf; location / { ${PASS} }`, ''],
    ['a missing password file', `location / { auth_basic r; auth_basic_user_file gone; ${PASS} }`, ''],
    ['a foreign guard', `location / { modsecurity on; ${PASS} }`, ''],
    ['an upstream without an address', 'location / { proxy_pass http://u; }', 'upstream u { server ${APP}; }'],
  ])('follows the route for %s', (_, body, http) => {
    const site = server(body, { http });
    expect([site.fate('/'), outcomes(site)]).toEqual(['block', ['block', 'forward']]);
  });

  test('is not blocked a second time after an internal redirect', () => {
    const site = server(`include gone.conf; error_page 403 /p; location / { deny all; } location /p { ${PASS} }`);
    expect(outcomes(site).filter((kind) => kind === 'block')).toHaveLength(1);
  });

  test('is on an unbound listener when the address is not known', () => {
    const site = nginx(`server { listen \${PORT}; location / { ${PASS} } }`);
    expect(site.model.listeners).toMatchObject([{ name: 'http-PORT', addresses: [] }]);
    expect([site.line('listen')?.verdict, outcomes(site)]).toEqual(['unmapped', ['forward']]);
  });
});
