import { expect, test } from 'vitest';
import { Ledger } from '../../src/report/ledger.js';
import { holdsAny, redact } from '../../src/report/redact.js';
import { maskShapes } from '../../src/report/secret-shapes.js';
import { literalMask, outputMask, secretMask, secretsInFiles } from '../../src/report/secrets.js';

test.each([
  'stats auth admin:«admin»',
  'stats auth "admin:«two words»"',
  '#  stats auth old:«pa$$word» # no longer used',
  'user ann insecure-password «letmein» groups ops',
  'user ann groups ops password «$6$salt$Zm9vYmFyYmF6»',
  'dynamic-cookie-key «abcdef»',
  'http-request set-header Authorization "Bearer «abc.def.ghi»"',
  'http-request set-header Authorization Basic\\ «dXNlcjpwYXNz»',
  'http-request set-header X-Api-Key «k123» if internal',
  'http-request set-var(txn.token) str(«k123»)',
  'http-request deny unless { req.hdr(x-token) -m str «one» «two» } || local',
  'acl known req.hdr(x-token,1) «abc123» «abc»',
  'acl known urlp(api_key) -i «k123»',
  'http-check send meth GET uri /health?token=«k123»&full=1',
  'option httpchk GET / HTTP/1.1\\r\\nAuthorization:\\ Basic\\ «dXNlcjpwYXNz»',
  'reqadd X-Secret:\\ «k123»',
  'tcp-check send AUTH\\ «k123»\\r\\n',
  'setenv DB_PASSWORD «k123»',
  'proxy_set_header X-Ldap-BindPass "«k123»";',
  'proxy_pass https://ann:«p@ss»@example.com/;',
  'if ($http_x_api_key != "«k123»") { return 403; }',
  "set $secret '«k123»';",
  'secure_link_md5 "$secure_link_expires$uri «enigma»";',
  'return 200 \'{"token":"«k123»"}\';',
  'ann:«$apr1$abcd$efghijklmnop»',
  'ann:{SHA}«W6ph5Mm5Pz8GgiULbPgzG37mj9g=»',
  'stat auth admin:«misspelt»',
  'user ann insecure-password "«never closed»',
  'auth_jwt_key "«k123»";',
  'set_hmac_sha1 $signature «k123» $uri;',
  'passenger_env_var SECRET_KEY_BASE «k123»;',
  'binddn_passwd «k123»;',
  'proxy_set_header Cookie "session_id=«k123»";',
  'local password = "«k123»"',
  'red:auth("«k123»")',
  '# the password is «hunter2»',
  'add_header X-Id «eyJhbGciOiJIUzI1NiJ9.eyJhIjoxfQ.c2ln»;',
])('masks %s', (line) => {
  expect(maskShapes(line.replace(/[«»]/g, ''))).toBe(line.replace(/«.*?»/g, '***'));
});

test.each([
  'proxy_pass http://app;',
  'server_tokens off;',
  'proxy_set_header Authorization $http_authorization;',
  'proxy_set_header Authorization "";',
  'proxy_set_header Authorization "Bearer $token";',
  'add_header WWW-Authenticate \'Basic realm="x"\';',
  'add_header Access-Control-Allow-Headers "Authorization, Content-Type";',
  'ssl_certificate_key /run/secrets/web.key;',
  'ssl_password_file /etc/keys/pass;',
  'set $cache_key page;',
  'token_bucket: { max_tokens: 20, descriptor_key: client }',
  '# the routes that set x-basic-credentials are guarded',
  'description "Basic HTTP Authentication"',
  'location /password/reset {',
  'acl has_token req.hdr(x-token) -m found',
  'acl known req.hdr(x-token) -f tokens.lst',
  'http-request set-header X-Token %[var(txn.token)]',
  'stats auth admin:${STATS_PASSWORD}',
  'rewrite ^/(a)(b)(c)$ /$1$2$3 last;',
  '# Basic Authentication is off',
])('leaves %s', (line) => {
  expect(maskShapes(line)).toBe(line);
});

test('finds the rows of a table of tokens, in a map or in a file', () => {
  const files = new Map([
    ['nginx.conf', 'map $http_x_api_key $client {\n default "";\n "key-one" shop; # old\n}\nmap $host $site { a b; }'],
    ['haproxy.cfg', 'acl known req.hdr(x-token) -m str -f /etc/haproxy/tokens.lst\nacl office src -f office.lst'],
    ['tokens.lst', '# one a line\nkey-two\n'],
    ['office.lst', '10.0.0.0/8\n'],
  ]);
  expect(secretsInFiles(files).sort()).toEqual(['key-one', 'key-two']);
});

test('a private key is masked line by line', () => {
  const pem = (body: string): string => `-----BEGIN EC PRIVATE KEY-----\n${body}\n-----END EC PRIVATE KEY-----`;
  expect(secretMask([])(pem('AAAA\nBBBB'))).toBe(pem('***\n***'));
});

test('a known secret is masked however it is escaped', () => {
  expect(literalMask(["a.b'c%d1"])(String.raw`x a\.b'c%d1 'a.b''c%%d1' "a\\.b'c%d1"`)).toBe(`x *** '***' "***"`);
});

test('a password that is a common word does not show through the gaps that it leaves', () => {
  expect(literalMask(['admin', 'haproxy'])('acl a path_beg /admin admin haproxy.cfg')).toBe(
    'acl a path_beg /admin admin haproxy.cfg',
  );
  expect(literalMask(['password'], 'prose')('It holds a password, "password".')).toBe('It holds a password, "***".');
});

test.each(["- header: { key: x-api-key, value: «'k1'» }", "- name: x-token\n  string_match: { exact: «'k1'» }"])(
  'the output does not show %s',
  (text) => {
    expect(outputMask([])(text.replace(/[«»]/g, ''))).toBe(text.replace(/«.*?»/g, "'***'"));
  },
);

test('nor credentials in base64, though it shows other words', () => {
  const text = '["YW5uOmxldG1laW4="] name: upstream\nlb_policy: MAGLEV';
  expect(outputMask([])(text)).toBe(text.replace('YW5uOmxldG1laW4=', '***'));
});

test('the value of a variable that is named like a secret is masked in the directives that use it', () => {
  const ledger = new Ledger();
  const directive = ledger.enter({ file: 'a', line: 1, column: 1, name: 'hdr', text: 'hdr X-Id k123456 eu-west' });
  const env = { API_TOKEN: 'k123456', REGION: 'eu-west', UNUSED_TOKEN: 'eu-west' };
  redact(ledger, new Map([['a', 'hdr X-Id "$API_TOKEN" "$REGION"']]), env);
  expect(directive.text).toBe('hdr X-Id *** eu-west');
  expect([holdsAny({ value: 'k123456' }, ledger.secrets), holdsAny({ value: 'eu-west' }, ledger.secrets)]).toEqual([
    true,
    false,
  ]);
});
