// Headers that Envoy would by itself drop, keep or read at the wrong moment.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { translate } from '../../src/index.js';
import { Sandbox } from '../../src/verify/sandbox.js';
import { serve } from './served.js';

/** The upstream answers with the status and headers that the request asks for, and shows what it got. */
function answer({ url, headers }, response) {
  const lines = JSON.parse(headers['x-answer'] ?? '{}');
  const status = Number(headers[url === '/check' ? 'x-check' : 'x-status'] ?? 200);
  response.writeHead(status, lines).end(JSON.stringify({ url, ...headers }));
}

const served = (source, check) =>
  Sandbox.with(async (sandbox) => {
    const [listen, behind] = [`${sandbox.folder}/envoy.sock`, `${sandbox.folder}/upstream.sock`];
    const upstream = createServer(answer);
    await once(upstream.listen(behind).unref(), 'listening');
    const { config } = translate(source(listen, behind), { format: 'json' });
    await check(await serve(sandbox, JSON.parse(config), listen));
    upstream.close();
  });

const haproxy = (rules) => (listen, behind) =>
  `listen web\n mode http\n bind unix@${listen}\n server app unix@${behind}\n ${rules}\n`;
const nginx = (body) => (listen, behind) =>
  `upstream app { server unix:${behind}; }\nserver { listen unix:${listen};\n${body}\n}`;
const answering = (lines, more = {}) => ({ headers: { 'x-answer': JSON.stringify(lines), ...more } });

test('rules see the request headers that Envoy drops, and no client can forge their copies', () =>
  served(
    haproxy(`http-request deny if { hdr_sub(referer) bad.test } || { hdr(transfer-encoding) -m found }
      http-request deny if { path /linked } !{ hdr(referer) -m found }`),
    async (send) => {
      const statusOf = async (path, sent) => (await send(path, sent)).status;
      expect(await statusOf('/', { headers: { referer: 'http://bad.test/#top' } })).toBe(403);
      expect(await statusOf('/', { method: 'POST', headers: { 'transfer-encoding': 'chunked' }, body: 'a' })).toBe(403);
      expect(await statusOf('/linked', { headers: { 'x-client-referer': 'http://a.test/' } })).toBe(403);
      const { body } = await send('/linked', { headers: { referer: 'http://a.test/' } });
      expect(Object.keys(JSON.parse(body)).filter((name) => name.includes('referer'))).toEqual(['referer']);
    },
  ));

test('a rule sees Upgrade even where no location passes one on', () =>
  served(nginx('location / { if ($http_upgrade) { return 403; } proxy_pass http://app; }'), async (send) => {
    expect((await send('/', { headers: { connection: 'upgrade', upgrade: 'websocket' } })).status).toBe(403);
    expect((await send('/')).status).toBe(200);
  }));

test('a request that loses its Upgrade and its Host goes on as a plain one, with the new Host', () =>
  served(
    haproxy('http-request del-header upgrade\n http-request del-header host\n http-request add-header host b.test'),
    async (send) => {
      const { body } = await send('/', { headers: { connection: 'upgrade', upgrade: 'websocket' } });
      expect(JSON.parse(body)).toMatchObject({ host: 'b.test' });
      expect(JSON.parse(body)).not.toHaveProperty('upgrade');
    },
  ));

test('allow and set-var judge the response as it was then', () =>
  served(
    haproxy(`http-response set-var(txn.status) status
      http-response set-status 404 if { status 403 }
      http-response set-header x-was %[var(txn.status)]
      http-response allow unless { res.hdr(x-internal) -m found }
      http-response del-header x-internal
      http-response deny`),
    async (send) => {
      expect((await send('/', answering({ 'x-internal': '1' }))).status).toBe(502);
      const { status, headers } = await send('/', { headers: { 'x-status': '403' } });
      expect([status, Object.entries(headers).filter(([name]) => name.startsWith('x-'))]).toEqual([
        404,
        [['x-was', '403']],
      ]);
    },
  ));

test('a hidden header that is added again stays hidden where add_header does not apply', () =>
  served(
    nginx('location / { proxy_hide_header X-A; add_header X-A $upstream_http_x_a; proxy_pass http://app; }'),
    async (send) => {
      const seen = async (status) =>
        (await send('/', answering({ 'x-a': 'u' }, { 'x-status': status }))).headers['x-a'];
      expect([await seen('200'), await seen('500')]).toEqual(['u', undefined]);
    },
  ));

test("an error page is guarded as its location is, and a checker's second cookie can be read", () =>
  served(
    nginx(`auth_request /check;
      location / { error_page 403 = @fallback; auth_request_set $second $upstream_cookie_b; proxy_set_header X-Second $second; proxy_pass http://app; }
      location @fallback { proxy_pass http://app; }
      location = /check { internal; proxy_pass http://app; }`),
    async (send) => {
      expect((await send('/', { headers: { 'x-check': '403' } })).status).toBe(403);
      const { body } = await send('/', answering({ 'set-cookie': ['a=1; Path=/', 'b=2; Path=/'] }));
      expect(JSON.parse(body)['x-second']).toBe('2');
    },
  ));
