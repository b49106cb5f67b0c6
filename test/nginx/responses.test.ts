import { describe, expect, test } from 'vitest';
import type { Forward, Rule } from '../../src/model/rule.js';
import { nginx, server, type Site } from './site.js';

const PASS = 'proxy_pass http://app;';

function forwarding({ model }: Site): (Rule & { outcome: Forward })[] {
  const rules = model.listeners.flatMap((listener) =>
    listener.kind === 'http' ? listener.sites.flatMap(({ logic }) => logic) : listener.logic,
  );
  return rules.filter((rule): rule is Rule & { outcome: Forward } => rule.outcome.kind === 'forward');
}

describe('headers', () => {
  test('one in a block hides those outside, and the report says which', () => {
    const site = server(`proxy_set_header Host $host; location / { proxy_set_header X-A 1; ${PASS} }`);
    expect(site.ask('/').upstream?.headers).toMatchObject({ host: 'app', 'x-a': '1' });
    expect(site.notices('headers-not-inherited')).toEqual([expect.stringContaining('Host is not set')]);
  });

  test('add_header skips errors unless it says always', () => {
    const { response } = server('add_header X-A 1; add_header X-B 1 always; return 403;').ask('/');
    expect([response?.headers['x-a'], response?.headers['x-b']]).toEqual([undefined, '1']);
  });

  test.each([
    ['1h30m', 'max-age=5400'],
    ['-1', 'no-cache'],
    ['max', 'max-age=315360000'],
    ['off', undefined],
  ])('expires %s', (lifetime, control) => {
    expect(server(`location / { expires ${lifetime}; ${PASS} }`).ask('/').response?.headers['cache-control']).toBe(
      control,
    );
  });

  test("a relative redirect takes the listener's port", () => {
    const site = nginx('server { listen 8080; return 302 /x; }');
    expect(site.fate('http://a.test:8080/', { headers: { host: 'B.test:1' } })).toBe('302 http://b.test:8080/x');
  });
});

describe('files', () => {
  const files = { '/w/index.html': '', '/w/d/index.html': '', '/w/e/x.txt': '', '/w/404.html': '', '/o/a b.txt': '' };
  const site = server(
    `root /w; location /o/ { alias /o/; } location /spa { try_files $uri /index.html; }
     location /app { try_files $uri @app; } location @app { ${PASS} }
     location /paged { error_page 404 /404.html; } location /soft { error_page 403 = @app; deny all; }`,
    { files },
  );

  test.each([
    ['/d/', '200 /w/d/index.html'],
    ['/d?q', '301 http://a.test/d/?q'],
    ['/o/a%20b.txt', '200 /o/a b.txt'],
    ['/spa/deep', '200 /w/index.html'],
    ['/app/x?q', 'app-80 /app/x?q'],
    ['/paged', '404 /w/404.html'],
    ['/soft', 'app-80 /soft'],
  ])('%s ends in %s', (path, fate) => {
    expect(site.fate(path)).toBe(fate);
  });

  test('an index file goes through the locations again', () => {
    const php = server('root /w; index index.php; location ~ \\.php$ { fastcgi_pass php:9000; }', {
      files: { '/w/index.php': '' },
    });
    expect(php.fate('/')).toBe('block');
  });
});

describe('error pages at run time', () => {
  const caught = (more: string): unknown =>
    forwarding(server(`location / { error_page 404 502 =200 @e; ${more} ${PASS} } location @e { return 200 e; }`))[0]
      ?.recoveries;

  test("catch only the proxy's own errors, unless told to intercept", () => {
    expect(caught('')).toMatchObject([{ statuses: [502], catchesUpstream: false, status: 200 }]);
    expect(caught('proxy_intercept_errors on;')).toMatchObject([{ statuses: [404, 502], catchesUpstream: true }]);
  });
});

describe('pools', () => {
  const http = 'upstream app { server 10.0.0.1 weight=3; server 10.0.0.2 down; server 10.0.0.3 backup; keepalive 4; }';

  test('alike uses share one, and only a request that allows it keeps the connection', () => {
    const open = 'proxy_http_version 1.1; proxy_set_header Connection "";';
    const pools = forwarding(
      server(`location /a { ${PASS} } location /b { ${PASS} } location /c { ${open} ${PASS} }`, { http }),
    ).map(({ outcome }) => outcome.pool);
    expect(new Set(pools).size).toBe(2);
    expect(pools.map(({ reuseConnections }) => reuseConnections)).toEqual([false, false, true]);
    expect(pools[0]?.servers).toMatchObject([{ weight: 3 }, { backup: true }]);
  });

  test('a request that was sent is repeated only if it is idempotent', () => {
    const [rule] = forwarding(server(`location / { proxy_next_upstream error http_503; ${PASS} }`, { http }));
    expect(rule?.outcome.retry).toMatchObject({
      attempts: 1,
      statuses: [503],
      exceptMethods: ['POST', 'LOCK', 'PATCH'],
    });
  });

  test('a stream reads the name of a hello only with ssl_preread', () => {
    const stream = (more: string): Site =>
      nginx(
        `stream { map $ssl_preread_server_name $to { a.test a:1; default b:1; } server { listen 443; ${more} proxy_pass $to; } }`,
      );
    expect([stream('ssl_preread on;').fate('tls://a.test'), stream('').fate('tls://a.test')]).toEqual(['a-1', 'b-1']);
  });
});

describe('dead configuration', () => {
  const site = nginx(`upstream old { server 10.0.0.1; } map $host $unread { default 1; }
    server { server_name a.test; return 204; location /never { ${PASS} } }
    server { server_name a.test; }`);

  test('is named', () => {
    expect(site.notices('unused-definition').sort()).toEqual([
      'Nothing uses $unread.',
      'Nothing uses the upstream old.',
    ]);
    for (const code of ['shadowed-location', 'duplicate-server-name', 'unreachable-server'])
      expect(site.notices(code)).toHaveLength(1);
  });

  test('is not needed, and not in the output', () => {
    expect([site.line('upstream old')?.verdict, site.line('proxy_pass')?.verdict]).toEqual([
      'not-needed',
      'not-needed',
    ]);
    expect(site.bootstrap.static_resources.clusters ?? []).toEqual([]);
  });

  test('a setting of the cache is lost only where there is a cache', () => {
    const verdict = (more: string): unknown =>
      server(`location / { ${more} proxy_cache_bypass $http_upgrade; ${PASS} }`).line('bypass')?.verdict;
    expect([verdict(''), verdict('proxy_cache pages;')]).toEqual(['not-needed', 'unmapped']);
  });
});

test.each([
  ['', '418 418'],
  ['=', '200 200'],
  ['=202', '202 202'],
])('$status in the text of an error page with "%s" is the status that goes out', (override, fate) => {
  const site = server(
    `error_page 418 ${override} @page; location / { return 418; } location @page { return 200 $status; }`,
  );
  expect(site.fate('/')).toBe(fate);
});

test('an error page for a failing gRPC upstream is reported', () => {
  const site = server('location / { error_page 502 = @down; grpc_pass app:81; } location @down { return 204; }');
  expect(site.line('error_page')).toMatchObject({ verdict: 'approximated', code: 'grpc-error-page' });
});

test('a nested location inherits the default proxy_redirect of the one around it', () => {
  const { model } = server('location /a/ { proxy_pass http://outer; location /a/b/ { proxy_pass http://inner; } }');
  const sources = model.listeners
    .flatMap((listener) => (listener.kind === 'http' ? listener.sites : []))
    .flatMap(({ logic }) => logic.flatMap(({ responseSteps = [] }) => responseSteps))
    .flatMap((step) => (step.kind === 'rewriteHeader' ? step.rewrites.map(({ regex }) => regex.source) : []))
    .join();
  expect([sources.includes('outer'), sources.includes('inner')]).toEqual([true, false]);
});

test('a dot that starts a name starts no extension', () => {
  const site = server('location / { return 200 x; }', { http: 'types { image/gif gif; }' });
  const types = ['/a.gif', '/.gif'].map((path) => site.ask(path).response?.headers['content-type']);
  expect(types).toEqual(['image/gif', 'text/plain']);
});

test('the default proxy_redirect of a socket names the URL as written, not localhost', () => {
  const { model } = server('location / { proxy_pass http://unix:/run/app.sock:/in/; }');
  const { responseSteps } = model.listeners[0].sites[0].logic.at(-1);
  const [{ regex }] = responseSteps.find(({ name }) => name === 'location').rewrites;
  expect('http://unix:/run/app.sock:/in/x').toMatch(new RegExp(regex.source));
  expect('http://localhost/in/x').not.toMatch(new RegExp(regex.source));
});

test('an error page that only sometimes redirects sets the status of each way itself', () => {
  const site = server(`location / { error_page 502 504 @page; proxy_pass http://app; }
    location @page { if ($http_accept ~ html) { return 302 http://b.test/; } return 200 sorry; }`);
  const { recoveries } = site.model.listeners[0].sites[0].logic.at(-1);
  expect(recoveries.map(({ status, logic }) => [status, logic.map(({ outcome }) => outcome.status)])).toEqual([
    ['own', [302, 502]],
    ['own', [302, 504]],
  ]);
});

test('the alias of an exact location is typed by the path of the location', () => {
  const site = server('location = /client { default_type application/json; alias /www/client.html; }');
  const { outcome } = site.model.listeners[0].sites[0].logic.find((rule) => rule.outcome.kind === 'file');
  expect([outcome.types.size, outcome.defaultType]).toEqual([0, 'application/json']);
});
