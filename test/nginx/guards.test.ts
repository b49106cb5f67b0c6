import { describe, expect, test } from 'vitest';
import { translate } from '../../src/index.js';
import { nginx, server } from './site.js';

const PASS = 'proxy_pass http://app;';
const files = { users: '# comment\nann:{PLAIN}pw:note\nann:{PLAIN}second\n' };
const login = (text: string) => ({ authorization: `Basic ${Buffer.from(text).toString('base64')}` });
const ADMITTED = 'app-80 /';

test('the first address rule that fits decides, and a block has either its own list or the outer one', () => {
  const site = server(`deny 10.0.0.9;
    location = / { deny 10.0.0.1; allow 10.0.0.0/24; deny all; ${PASS} } location /outer { ${PASS} }`);
  expect(['10.0.0.1', '10.0.0.9', '10.0.1.1'].map((client) => site.fate('/', { client }))).toEqual([
    '403',
    ADMITTED,
    '403',
  ]);
  expect(site.fate('/outer', { client: '10.0.0.9' })).toBe('403');
});

test('only a trusted proxy may name the client', () => {
  const site = server(`set_real_ip_from 10.9.0.0/16; real_ip_header X-Forwarded-For; real_ip_recursive on;
    location / { allow 10.0.0.1; deny all; ${PASS} }`);
  const headers = { 'x-forwarded-for': '10.0.0.1, 10.9.0.2' };
  expect(['10.9.0.1', '10.8.0.1'].map((client) => site.fate('/', { client, headers }))).toEqual([ADMITTED, '403']);
});

test("a location's own real_ip settings count only where the server's changed nothing", () => {
  const site = server(`set_real_ip_from 10.9.0.0/16; real_ip_header X-Forwarded-For;
    location / { real_ip_header X-Real-IP; allow 10.0.0.1; deny all; ${PASS} }`);
  const fateOf = (headers) => site.fate('/', { client: '10.9.0.1', headers: { 'x-real-ip': '10.0.0.1', ...headers } });
  expect([fateOf({ 'x-forwarded-for': '10.0.0.2' }), fateOf({})]).toEqual(['403', ADMITTED]);
});

test('a plain location inside a regex location is dead, and opens nothing', () => {
  const site = server(`location ~ /admin { deny all; ${PASS} location /admin/public { allow all; ${PASS} } }`);
  expect(site.fate('/admin/public')).toBe('403');
  expect(site.notices('shadowed-location')).toHaveLength(1);
});

test('set empties a variable that has a value of its own', () => {
  const site = server(`location / { set $ok ""; if ($ok = "") { return 403; } ${PASS} }`, {
    http: 'geo $ok { default 1; }',
  });
  expect(site.fate('/')).toBe('403');
});

describe('auth_basic', () => {
  const guarded = (more: string, realm = 'Staff', http = '') =>
    server(`location / { ${more} auth_basic ${realm}; auth_basic_user_file users; ${PASS} }`, { files, http });

  test('takes the first line of a user', () => {
    const site = guarded('');
    expect(site.ask('/').response?.headers['www-authenticate']).toBe('Basic realm="Staff"');
    expect(['ann:pw', 'ann:second'].map((text) => site.fate('/', { headers: login(text) }))).toEqual([ADMITTED, '401']);
  });

  test.each([
    ['all', '10.0.0.1', undefined, '401'],
    ['all', '10.0.0.2', 'ann:pw', '403'],
    ['any', '10.0.0.1', undefined, ADMITTED],
    ['any', '10.0.0.2', 'ann:pw', ADMITTED],
    ['any', '10.0.0.2', undefined, '401'],
  ])('with satisfy %s, %s and %s end in %s', (mode, client, text, fate) => {
    const site = guarded(`satisfy ${mode}; allow 10.0.0.1; deny all;`);
    expect(site.fate('/', { client, headers: text ? login(text) : {} })).toBe(fate);
  });

  test('is off where its realm says so', () => {
    const site = guarded('', '$realm', 'geo $realm { default Staff; 10.0.0.1 off; }');
    expect(['10.0.0.1', '10.0.0.2'].map((client) => site.fate('/', { client }))).toEqual([ADMITTED, '401']);
  });

  test('lets nobody in without its file', () => {
    const site = server(`location / { auth_basic x; auth_basic_user_file gone; ${PASS} }`);
    expect(site.fate('/')).toBe('block');
    expect(site.line('user_file')).toMatchObject({ code: 'missing-passwords', blocks: true });
  });
});

test('limit_except guards the other methods, and GET brings HEAD', () => {
  const site = server(`location / { limit_except GET { deny all; } ${PASS} }`);
  expect(['HEAD', 'POST'].map((method) => site.fate('/', { method }))).toEqual([ADMITTED, '403']);
});

describe('auth_request', () => {
  test('runs a location that answers by itself', () => {
    const site = server(`location / { auth_request /k; ${PASS} }
      location = /k { internal; if ($http_k = "") { return 401; } if ($http_k != good) { return 404; } return 204; }`);
    const fates = [{}, { k: 'bad' }, { k: 'good' }].map((headers) =>
      site.fate('/', { headers: headers as Record<string, string> }),
    );
    expect(fates).toEqual(['401', '500', ADMITTED]);
  });

  test('asks with the target of its location, and leaves that of the request alone', () => {
    const site = server(`location / { auth_request /k; ${PASS} } location /k { proxy_pass http://checker/verify; }`);
    expect(site.fate('/a?b')).toBe('app-80 /a?b');
    expect(JSON.stringify(site.model)).toContain('"target":{"kind":"literal","text":"/verify"}');
  });

  const rulesOf = ({ model }) => model.listeners[0].sites[0].logic;
  const questionsOf = ({ steps }) => steps.filter(({ kind }) => kind === 'ask').map(({ request }) => request);
  const targetsOf = (site) => questionsOf(rulesOf(site).at(-1)).map(({ target }) => target.text);
  const CHECKER = 'location /k { proxy_pass http://checker/$role; }';

  test.each([
    ['user', ['/user', '/user']],
    ['admin', ['/user', '/admin']],
  ])('asks again after an internal redirect, with the variables as they are then: %s', (role, targets) => {
    const site = server(`auth_request /k; ${CHECKER}
      location / { set $role user; try_files /dev/null @app; } location @app { set $role ${role}; ${PASS} }`);
    expect(targetsOf(site)).toEqual(targets);
  });

  test("runs the server's script for its own request, as nginx does", () => {
    const site = server(`set $role admin; location / { set $role user; auth_request /k; ${PASS} } ${CHECKER}`);
    expect(targetsOf(site)).toEqual(['/admin']);
  });

  test('has captures of its own, and leaves those of the request alone', () => {
    const site = server(
      `location ~ ^/k/(.*) { proxy_pass http://checker/$1; }
      location ~ ^/(.*) { auth_request /k/admin; proxy_pass http://app/in/$1; }`,
      { http: 'upstream app { server 10.0.0.1; } upstream checker { server 10.0.0.2; }' },
    );
    expect(
      rulesOf(site)
        .flatMap(questionsOf)
        .map(({ target }) => target.text),
    ).toContain('/admin');
    expect(site.fate('/x')).toBe('app /in/x');
  });

  test('goes to the checker of the last if that held, by the method of its location', () => {
    const site = server(`location / { auth_request /k; ${PASS} }
      location = /k { internal; proxy_method POST; if ($http_key) { proxy_pass http://keys; } proxy_pass http://checker; }`);
    const asked = rulesOf(site)
      .flatMap(questionsOf)
      .map(({ pool, method }) => `${method.text} ${pool.name}`);
    expect(asked).toEqual(['POST keys-80', 'POST checker-80']);
  });

  test("fails for a body above its location's limit", () => {
    const site = server(
      `location / { client_max_body_size 10m; auth_request /k; ${PASS} } location = /k { return 204; }`,
    );
    const fateOf = (bytes) => site.fate('/', { headers: { 'content-length': String(bytes) } });
    expect([fateOf(2 ** 20), fateOf(2 ** 20 + 1)]).toEqual([ADMITTED, '500']);
  });

  test('shows the error page of the location that asks, wherever the request would have gone', () => {
    const site = server(`location / { auth_request /k; error_page 401 = @login; try_files /dev/null @app; }
      location @app { error_page 401 403 /other.html; ${PASS} } location @login { return 302 http://login.test/; }
      location = /k { internal; proxy_pass http://checker; }`);
    const pages = rulesOf(site)
      .at(-1)
      .recoveries.map(({ statuses, logic }) => [statuses, logic[0].outcome.status]);
    expect(pages).toEqual([[[401], 302]]);
  });

  test('blocks when its location cannot be carried over', () => {
    expect(server(`location / { auth_request /k; ${PASS} } location /k { fastcgi_pass php:9000; }`).fate('/')).toBe(
      'block',
    );
  });
});

test.each([
  [undefined, ADMITTED],
  ['https://img.b.test:8/', ADMITTED],
  ['http://b.test/', '403'],
  ['http://other.test/x.b.test', '403'],
])('valid_referers takes %s to %s', (referer, fate) => {
  const site = server(`location / { valid_referers none *.b.test; if ($invalid_referer) { return 403; } ${PASS} }`);
  expect(site.fate('/', { headers: referer ? { referer } : {} })).toBe(fate);
});

test("a server that wants certificates is not reached through a closer name's handshake", () => {
  const site = (name: string, ca: string): string =>
    `server { listen 443 ssl; server_name ${name}; ssl_certificate /c; ssl_verify_client on; ssl_client_certificate ${ca}; return 204; }`;
  const both = nginx(site('*.a.test', '/staff') + site('open.a.test', '/public'));
  expect(both.fate('https://open.a.test/', { headers: { host: 'x.a.test' } })).toBe('421');
  expect(both.fate('https://x.a.test/')).toBe('400');
});

test('waiving one signed link leaves the next one shut', () => {
  const paid = (path: string): string =>
    `location ${path} { secure_link $arg_s; if ($secure_link = "") { return 403; } ${PASS} }`;
  const site = server(`${paid('/a')}\n${paid('/b')}`, { waive: ['nginx.conf:3'] });
  expect([site.fate('/a'), site.fate('/b')]).toEqual(['app-80 /a', '403']);
});

test('a regex that RE2 cannot express refuses all that it might', () => {
  const site = server(`location /a { if ($uri ~ "(.)\\1") { return 403; } ${PASS} } location / { ${PASS} }`);
  expect([site.fate('/ab'), site.fate('/')]).toEqual(['403', ADMITTED]);
});

test.each([
  ['', 2],
  ['ssl_verify_depth 2;', 3],
])("counts the authority in the depth of a client's chain: %s", (line, depth) => {
  const text = `server { listen 443 ssl; ssl_certificate a.pem; ssl_verify_client on; ssl_client_certificate ca.pem; ${line} }`;
  expect(translate(text, { from: 'nginx' }).config).toContain(`max_verify_depth: ${depth}`);
});

test('serves a regex name behind a default server that rejects handshakes, and no other name', () => {
  const site = nginx(`server { listen 443 ssl default_server; ssl_reject_handshake on; }
    server { listen 443 ssl; server_name ~^r\\d\\.test$; ssl_certificate a.pem; return 200 ok; }`);
  expect(['r1.test', 'other.test'].map((host) => site.fate(`https://${host}/`))).toEqual(['200 ok', 'close']);
});

test('skips an empty item at the end of X-Forwarded-For', () => {
  const site = server(`set_real_ip_from 10.9.0.0/16; real_ip_header X-Forwarded-For;
    location / { allow 10.9.0.0/16; deny all; ${PASS} }`);
  expect(site.fate('/', { client: '10.9.0.1', headers: { 'x-forwarded-for': '192.0.2.1,' } })).toBe('403');
});
