import { describe, expect, it } from 'vitest';
import { explain, withoutSecrets, type Explanation, type Question } from '../../src/explain/explain.js';
import { renderExplanation } from '../../src/explain/text.js';
import { normalisePath } from '../../src/model/evaluate-request.js';
import { compile } from '../../src/pipeline.js';

const HAPROXY = `defaults
  mode http
frontend web
  bind :8080
  http-request deny if { path_beg /admin } !{ src 10.0.0.0/8 }
  http-request redirect scheme https code 301 if { hdr(host) -i secure.example }
  http-request set-header X-Client %[src]
  use_backend api if { path_beg /api/ } METH_POST
  default_backend site
backend api
  http-request replace-path /api(/.*) \\1
  http-request set-header Authorization "Bearer 9f8e7d6c5b4a3921"
  server a 10.0.0.1:80
  server b 10.0.0.2:80 backup
backend site
  server a site.example:80
listen database
  mode tcp
  bind :5432
  tcp-request connection reject unless { src 10.0.0.0/8 }
  server a db.example:5432
`;

const NGINX = `server {
  server_name a.example;
  location /app/ { proxy_pass http://app.example:3000/v1/; }
  location /private/ { deny all; }
  location ~ \\.php$ { fastcgi_pass 127.0.0.1:9000; }
}
server {
  server_name *.b.example;
  return 204;
}`;

const ask = (content: string, question: Question): Explanation =>
  explain(compile([{ file: 'proxy', content }], {}), question);
const changesAt = ({ lines }: Explanation, line: number): readonly string[] =>
  lines.flatMap((one) => (one.line === line ? one.changes : []));

describe('explain', () => {
  it('follows a request to its upstream, line by line', () => {
    const found = ask(HAPROXY, { url: 'http://a.example:8080/api/users?x=1', method: 'POST', client: '192.0.2.1' });
    expect(found.upstream).toMatchObject({
      pool: 'api',
      servers: [{ address: '10.0.0.1:80' }, { address: '10.0.0.2:80', backup: true }],
      target: '/users?x=1',
      headers: { host: 'a.example:8080', 'x-client': '192.0.2.1' },
    });
    expect(changesAt(found, 7)).toEqual(['sets request header x-client: 192.0.2.1']);
    expect(found.lines.map(({ line }) => line)).toEqual(expect.arrayContaining([7, 8, 11]));
    expect(found.route).toBe('api');
    expect(renderExplanation(found)).toMatch(/^As +POST \/users\?x=1$/m);
  });

  it('heeds the client address and the headers', () => {
    expect(ask(HAPROXY, { url: '/admin' }).response?.status).toBe(403);
    expect(ask(HAPROXY, { url: '/admin', client: '10.1.1.1' }).upstream?.pool).toBe('site');
    expect(ask(HAPROXY, { url: '/x', headers: { Host: 'secure.example' } })).toMatchObject({
      outcome: 'redirect',
      response: { status: 301, headers: { location: 'https://secure.example/x' } },
    });
  });

  it('explains a TCP connection', () => {
    expect(ask(HAPROXY, { url: 'tcp://db:5432', client: '10.0.0.9' }).upstream?.servers[0]?.address).toBe(
      'db.example:5432',
    );
    expect(changesAt(ask(HAPROXY, { url: 'tcp://db:5432' }), 20)).toEqual(['closes the connection']);
  });

  it('chooses the server by name, and matches the path as nginx does', () => {
    expect(ask(NGINX, { url: 'http://a.example/app/x' }).upstream).toMatchObject({
      target: '/v1/x',
      headers: { host: 'app.example:3000' },
    });
    expect(ask(NGINX, { url: 'http://a.example/app/..//%70rivate/x' }).response?.status).toBe(403);
    expect(ask(NGINX, { url: 'http://x.y.b.example/app/x' }).response?.status).toBe(204);
  });

  it('names the line that blocks a request', () => {
    const found = ask(NGINX, { url: 'http://a.example/index.php' });
    expect(found).toMatchObject({ outcome: 'block', response: { status: 503 } });
    expect(found.lines.find(({ text }) => text.startsWith('fastcgi_pass'))?.caveat).toMatch(/FastCGI/);
  });

  it('shows no secret', () => {
    const compilation = compile([{ file: 'proxy', content: HAPROXY }], {});
    const found = withoutSecrets(explain(compilation, { url: '/api/', method: 'POST' }), compilation.ledger.secrets);
    expect(found.upstream?.headers?.authorization).toBe('Bearer ***');
  });

  it.each([
    [
      { url: 'https://a.example/' },
      /nothing listens for https on port 443; there is http on port 8080, tcp on port 5432/,
    ],
    [{ url: 'ftp://a.example/' }, /is not a URL/],
    [{ url: '/', client: 'somebody' }, /is not an IP address/],
  ])('refuses %o', (question, message) => {
    expect(() => ask(HAPROXY, question)).toThrow(message);
  });
});

it.each([
  ['/a//b/./c/../d', '/a/b/d'],
  ['/a%2Fb/%2e%2e/%41', '/a/A'],
  ['/a/b/..', '/a/'],
  ['/a%20b%25%3f%c3%a9', '/a%20b%25%3F%C3%A9'],
  ['/../a', undefined],
  ['/a%zz', undefined],
])('normalises %s to %s', (path, normal) => {
  expect(normalisePath(path)).toBe(normal);
});
