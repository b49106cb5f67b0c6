import { describe, expect, test } from 'vitest';
import { nginx, server } from './site.js';

const to = (name: string): string => `{ proxy_pass http://${name}; }`;

describe('servers', () => {
  const names = ['first.test', '~^n\\d+\\.', 'mail.*', '*.shop.test', '.eu.shop.test', 'pay.shop.test'];
  const site = nginx(names.map((name, at) => `server { server_name ${name}; return 20${at} x; }`).join('\n'));

  test.each([
    ['pay.shop.test', 205],
    ['eu.shop.test', 204],
    ['mail.shop.test', 203],
    ['mail.other', 202],
    ['n7.other', 201],
    ['shop.test', 200],
  ])('%s goes to the server that answers %i', (host, status) => {
    expect(site.ask(`http://${host}/`).response?.status).toBe(status);
  });

  test('an address narrows the servers, and both families share a listener', () => {
    const { model } = nginx('server { listen 80; listen [::]:80; } server { listen 10.0.0.1:80; }');
    expect(model.listeners.map(({ addresses }) => addresses.length)).toEqual([2, 1]);
  });

  test('TRACE is refused before any rule', () => {
    expect(server(`location / ${to('a')}`).fate('/', { method: 'TRACE' })).toBe('405');
  });
});

describe('locations', () => {
  const site = server(`
    location / ${to('root')}
    location ~ \\.png$ ${to('png')}
    location = /x.png ${to('exact')}
    location ^~ /s/ ${to('shielded')}
    location /s/open/ ${to('open')}
    location /a/ { proxy_pass http://a; location ^~ /a/b/ ${to('inner')} location ~ \\.(png|gif)$ ${to('nested')} }
    location /in/ { internal; proxy_pass http://in; }`);

  test.each([
    ['/x.png', 'exact-80 /x.png'],
    ['/s/x.png', 'shielded-80 /s/x.png'],
    ['/s/open/x.png', 'png-80 /s/open/x.png'],
    ['/a/x.png', 'nested-80 /a/x.png'],
    ['/a/b/x.gif', 'inner-80 /a/b/x.gif'],
    ['/a/b/x.png', 'png-80 /a/b/x.png'],
    ['/a?q', '301 http://a.test/a/?q'],
    ['//%61/./x', 'a-80 //%61/./x'],
    ['/in/x', '404'],
  ])('%s ends in %s', (path, fate) => {
    expect(site.fate(path)).toBe(fate);
  });
});

describe('the target for the upstream', () => {
  test.each([
    ['location /a/ { proxy_pass http://u/b/; }', '/a//x%20y?q', 'u-80 /b/x%20y?q'],
    ['location /a/ { proxy_pass http://u/; }', '/a/%7C%61', 'u-80 /%7Ca'],
    ['location /a { proxy_pass http://u/; }', '/a/x', 'u-80 //x'],
    ['location /a/ { rewrite ^/a(.*) /c$1 break; proxy_pass http://u/b/; }', '/a/x?q', 'u-80 /c/x?q'],
    ['location /a/ { set $u u:81; proxy_pass http://$u/; }', '/a/x?q', 'u-81 /'],
    ['location ~ ^/a(/.*)? { proxy_pass http://u:81$1; }', '/a?q', 'u-81 /a?q'],
    ['location ~ ^/(u|v)/(.*) { proxy_pass http://$1/$2$is_args$args; }', '/v/x?q', 'v-80 /x?q'],
    ['location /a/ { proxy_pass http://unix:/run/u.sock:/b/; }', '/a/x', 'u /b/x'],
    ['location /a/ { rewrite ^/a/(.*) /b?v=$1 break; proxy_pass http://u; }', '/a/x+y?q', 'u-80 /b?v=x%2By&q'],
    ['location /a/ { set $args ""; proxy_pass http://u; }', '/a//x?q', 'u-80 /a/x'],
  ])('%s', (location, path, fate) => {
    expect(server(location).fate(path)).toBe(fate);
  });

  test('a name from the request needs a resolver, and an upstream block comes first', () => {
    const [http, location] = ['upstream known { server 10.0.0.1; }', 'location / { proxy_pass http://$arg_to; }'];
    expect(server(location, { http }).fate('/?to=known')).toBe('known /?to=known');
    expect(server(location, { http }).fate('/?to=other')).toBe('502');
    expect(server(`resolver 10.0.0.2; ${location}`).fate('/?to=other')).toBe('by-name /?to=other');
  });
});

describe('the rewrite script', () => {
  const site = server(`
    rewrite ^/(en|de)/(.*) /$2?lang=$1;
    rewrite ^/old/(.*) /new/$1 permanent;
    location /one { rewrite ^/one(.*) /two$1 last; }
    location /two { rewrite ^/two(.*) /in$1; }
    location /in { internal; proxy_pass http://in; }
    location /loop { rewrite ^ /loop last; }
    location /first { deny all; return 200 early; }
    location ~ ^/group/(.+) { if ($arg_x ~ y) { return 204; } return 200 "[$1]"; }`);

  test.each([
    ['/de/one/x?q', 'in-80 /in/x?lang=de&q'],
    ['/old/a%20b?q', '301 http://a.test/new/a%20b?q'],
    ['/loop', '500'],
    ['/first', '200 early'],
    ['/group/lost', '200 []'],
  ])('%s ends in %s', (path, fate) => {
    expect(site.fate(path)).toBe(fate);
  });

  test('of several ifs that hold, only the last one has its settings', () => {
    const { response, upstream } = server(`location / { add_header X-Outer 1; proxy_pass http://a;
      if ($arg_a) { add_header X-A 1; } if ($arg_b) { proxy_pass http://b; } }`).ask('/?a=1&b=1');
    expect(upstream?.pool).toBe('b-80');
    expect(Object.keys(response?.headers ?? {}).filter((name) => name.startsWith('x-'))).toEqual(['x-outer']);
  });

  test('many rewrites that could lead anywhere stay a short table', () => {
    const locations = Array.from({ length: 7 }, (_, at) => `location /p${at}/ { rewrite ^/p${at}/(.*) /$1 last; }`);
    const many = server(`${locations.join('\n')} location / ${to('a')}`);
    expect(many.fate('/p1/p2/x')).toBe('a-80 /x');
    expect(many.line('rewrite')?.code).toBe('rewrite-chain');
  });
});

describe('tables', () => {
  const valueOf = (table: string, headers: Record<string, string>, client?: string): string | undefined =>
    server('location = / { return 200 "$v"; }', { http: table }).ask('/', { headers, client }).response?.body;

  test.each([
    ['GOLD-PLUS', 'string'],
    ['golden', 'regex'],
    ['trial-30', '30'],
    ['', 'default'],
  ])('map takes %j for %s', (key, value) => {
    const table = 'map $http_k $v { default default; ~^gold regex; gold-plus string; ~-(\\d+)$ $1; ~.* any; }';
    expect(valueOf(table, { k: key })).toBe(value);
  });

  test('geo takes the narrowest network, and the later range', () => {
    expect(valueOf('geo $v { 10.1.0.0/16 narrow; 10.0.0.0/8 wide; }', {}, '10.1.0.1')).toBe('narrow');
    const ranges = 'geo $v { ranges; default out; 10.0.0.0-10.0.0.255 all; 10.0.0.3-10.0.0.9 some; }';
    expect(['2', '3', '9', '10'].map((last) => valueOf(ranges, {}, `10.0.0.${last}`))).toEqual([
      'all',
      'some',
      'some',
      'all',
    ]);
  });

  test.each([2, 40])('a map of %i redirects makes the relative ones absolute', (rows) => {
    const table = Array.from({ length: rows }, (_, at) => `/${at} ${at ? 'https://b.test' : ''}/to${at};`).join(' ');
    const site = server('if ($to) { return 301 $to; }', { http: `map $uri $to { ${table} }` });
    expect(['/0', '/1', '/x'].map((path) => site.fate(path))).toEqual([
      '301 http://a.test/to0',
      '301 https://b.test/to1',
      '404',
    ]);
  });

  test('a map keeps the value that it had when it was first read', () => {
    const http = 'map $uri $new { /old /new; }';
    expect(server('if ($new) { rewrite ^ $new; } location / { return 200 "$new"; }', { http }).fate('/old')).toBe(
      '200 /new',
    );
  });
});

test('a map of host names takes no notice of a final dot', () => {
  const http = 'map $http_h $kind { hostnames; default none; a.test exact; *.b.test wild; }';
  const site = server('return 200 $kind;', { http });
  const fates = ['a.test.', 'x.b.test.', 'a.test..'].map((h) => site.fate('/', { headers: { h } }));
  expect(fates).toEqual(['200 exact', '200 wild', '200 none']);
});

test('a URL that turns out to have no host is an error of the server', () => {
  const http = 'map $http_to $to { a 127.0.0.1:81; default ""; }';
  expect(server('location / { proxy_pass http://$to; }', { http }).fate('/')).toBe('500');
});

test('an Upgrade header that goes out without its Connection header is reported', () => {
  const site = server('location / { proxy_set_header Upgrade $http_upgrade; proxy_pass http://app; }');
  expect(site.line('Upgrade')).toMatchObject({ verdict: 'approximated', code: 'lone-upgrade' });
});

test.each([
  ['127.0.0.1:900$1', '127.0.0.1-9002 /n/2'],
  ['10.0.0.$1', '10.0.0.2-80 /n/2'],
])('captured digits complete the address in %s', (address, fate) => {
  expect(server(`location ~ ^/n/(1|2)$ { proxy_pass http://${address}; }`).fate('/n/2')).toBe(fate);
});

test('the slash redirect has the headers of an exact location of the same path', () => {
  const site = server(`location = /b/ { add_header X-From exact; return 204; }
    location /b/ { add_header X-From prefix; proxy_pass http://app; }`);
  expect(site.ask('http://a.test/b').response).toMatchObject({ status: 301, headers: { 'x-from': 'exact' } });
});

test('a client of a unix socket has the address "unix:"', () => {
  const { model } = nginx('server { listen unix:/run/a.sock; return 200 $remote_addr; }');
  expect(model.listeners[0].sites[0].logic.at(-1).outcome.body).toEqual({ kind: 'literal', text: 'unix:' });
});

test.each([
  ['try_files /dev/null /app$request_uri;', 'app-80 /app/x?a=1'],
  ['error_page 404 = /app$request_uri; return 404;', 'app-80 /app/x?a=1'],
  ['set $to /app?b=2; try_files /dev/null $to;', 'app-80 /app?b=2'],
  ['set $to @named; try_files /dev/null $to;', 'named-80 /x?a=1'],
])('a variable may bring the query or the name of an internal redirect: %s', (lines, fate) => {
  const site = server(`location /x { ${lines} }
    location /app { proxy_pass http://app; } location @named { proxy_pass http://named; }`);
  expect(site.fate('/x?a=1')).toBe(fate);
});

test('rows of a map may share a named group', () => {
  const http = 'map $uri $new { ~^/a/(?<rest>.*) /x; ~^/b/(?<rest>.*) /y; }';
  const site = server('location / { return 302 http://b.test$new/$rest; }', { http });
  expect(site.fate('/b/2')).toBe('302 http://b.test/y/2');
});

test('$proxy_protocol_addr is empty without the PROXY protocol', () => {
  expect(server('location / { return 200 "<$proxy_protocol_addr>"; }').fate('/')).toBe('200 <>');
});
