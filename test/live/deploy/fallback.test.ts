import { once } from 'node:events';
import { connect as connectHttp2, type IncomingHttpHeaders } from 'node:http2';
import { connect, createServer, type Server } from 'node:net';
import { expect, test } from 'vitest';
import { Authority } from '../../../src/verify/credentials.js';
import { edited, freePorts, get, Rig, seenBy, type Answer } from './rig.js';

const ALLOWED = { localAddress: '127.0.0.5' };
const DENIED = { localAddress: '127.0.0.6', headers: { 'x-forwarded-for': '127.0.0.5', 'x-real-ip': '127.0.0.5' } };
const TLS = { servername: 'shop.test' };

/** Answers with the parameter SEEN, which is all that it is sent. */
function fastCgi(): Server {
  return createServer((socket) =>
    socket.once('data', (request) => {
      const body = Buffer.from(`\r\n${/SEEN<(.*)>/.exec(request.toString('latin1'))?.[1]}`);
      const record = (type: number, content: Buffer): Buffer =>
        Buffer.concat([Buffer.from([1, type, 0, 1, 0, content.length, 0, 0]), content]);
      socket.end(Buffer.concat([record(6, body), record(6, Buffer.alloc(0)), record(3, Buffer.alloc(8))]));
    }),
  );
}

function bundle(rig: Rig): { file: string; pem: string } {
  const authority = new Authority();
  const pem = authority.issue(['shop.test']).pem + authority.key;
  return { file: rig.sandbox.write('shop.pem', pem), pem };
}

const nginxAround = (servers: string): string => `events {}
http {
  access_log off;
  ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`).join(' ')}
  ${servers}
}
`;

/** Translates with --fallback, makes the printed edits, and starts both proxies. */
async function cutOver(
  rig: Rig,
  kind: 'nginx' | 'haproxy',
  text: string,
  port: number,
  ...flags: string[]
): Promise<void> {
  const old = await freePorts(4);
  const file = kind === 'nginx' ? 'nginx.conf' : 'haproxy.cfg';
  const report = await rig.translate(file, text, '--fallback', `127.0.0.1:${old}`, '-o', 'envoy.yaml', ...flags);
  expect(report.directives.filter(({ blocks }) => blocks)).toEqual([]);
  await rig.oldProxy(kind, edited(text, report), old);
  await rig.envoy('envoy.yaml', port);
}

test('nginx serves its FastCGI location behind Envoy, and sees the client, scheme and port', () =>
  Rig.with(async (rig) => {
    const port = await freePorts(2);
    const { file } = bundle(rig);
    const text = nginxAround(`
  server {
    listen 127.0.0.1:${port};
    listen 127.0.0.1:${port + 1} ssl http2;
    ssl_certificate ${file};
    ssl_certificate_key ${file};
    location / {
      proxy_pass http://127.0.0.1:${await rig.upstream('app')};
    }
    location /old/ {
      rewrite ^/old/(.*) /php/$1;
    }
    location /php/ {
      allow 127.0.0.1;
      allow 127.0.0.5;
      deny all;
      add_header x-once yes;
      fastcgi_param SEEN "<$remote_addr $scheme $server_port $ssl_server_name $request_uri $http_x_forwarded_proto>";
      fastcgi_pass 127.0.0.1:${await rig.serve(fastCgi())};
    }
    location /signed {
      secure_link $arg_hash;
      secure_link_md5 "$uri word";
      if ($secure_link = "") {
        return 302 /login;
      }
      return 204;
    }
  }`);
    await cutOver(rig, 'nginx', text, port);

    expect(seenBy(await get(port, '/')).name).toBe('app');
    const plain = await get(port, '/old//%61?q=%20', ALLOWED);
    expect(plain.body).toBe(`127.0.0.5 http ${port}  /old//%61?q=%20 `);
    expect(plain.headers['x-once']).toBe('yes');
    const secure = await get(port + 1, '/php/', { ...ALLOWED, ...TLS, headers: { host: 'other.test' } });
    expect(secure.body).toBe(`127.0.0.5 https ${port + 1} shop.test /php/ `);
    expect((await get(port, '/php/', DENIED)).status).toBe(403);
    expect((await get(port + 1, '/php/', { ...DENIED, ...TLS })).status).toBe(403);
    expect((await get(port, '/signed')).headers.location).toBe('/login');

    const session = connectHttp2(`https://127.0.0.1:${port + 1}`, { rejectUnauthorized: false });
    const [headers] = (await once(session.request({ ':path': '/php/' }), 'response')) as [IncomingHttpHeaders];
    session.destroy();
    expect(headers[':status']).toBe(200);
  }));

test('a listener that takes client certificates passes to nginx whole', () =>
  Rig.with(async (rig) => {
    const port = await freePorts();
    const { file, pem } = bundle(rig);
    const text = nginxAround(`
  server {
    listen 127.0.0.1:${port} ssl;
    ssl_certificate ${file};
    ssl_certificate_key ${file};
    ssl_client_certificate ${file};
    ssl_verify_client optional_no_ca;
    location / {
      fastcgi_param SEEN "<$remote_addr $ssl_client_s_dn>";
      fastcgi_pass 127.0.0.1:${await rig.serve(fastCgi())};
    }
  }`);
    await cutOver(rig, 'nginx', text, port);
    expect((await get(port, '/', { ...ALLOWED, ...TLS, cert: pem, key: pem })).body).toBe('127.0.0.5 CN=shop.test');
  }));

async function haproxySource(rig: Rig, port: number): Promise<string> {
  const hooks = rig.sandbox.write(
    'hooks.lua',
    `core.register_action("stamp", { "http-req" }, function(txn)
       txn.http:req_set_header("x-stamp", txn.f:src() .. " " .. txn.f:dst_port() .. " " .. tostring(txn.f:ssl_fc_sni()))
     end)
     core.register_fetches("banned", function(txn) return txn.f:src() == "127.0.0.6" end)`,
  );
  return `
global
  lua-load ${hooks}
defaults
  mode http
  timeout connect 1s
  timeout client 1m
  timeout server 1m
frontend web
  bind 127.0.0.1:${port}
  bind 127.0.0.1:${port + 1} ssl crt ${bundle(rig).file}
  http-request add-header x-once yes
  http-request lua.stamp if { path_beg /hook }
  http-request deny if { path_beg /hook } !{ src 127.0.0.1 127.0.0.5 }
  http-request deny if { path_beg /members } { lua.banned -m bool }
  default_backend app
backend app
  server one 127.0.0.1:${await rig.upstream('app')}
listen database
  mode tcp
  bind 127.0.0.1:${port + 2}
  tcp-request connection reject if { src 127.0.0.7 }
  tcp-request content reject if { lua.banned -m bool }
  server one 127.0.0.1:${await rig.serve(createServer((socket) => socket.end('hello')))}
`;
}

const stamp = (answer: Answer): string | undefined => seenBy(answer).headers['x-stamp'];

async function greeting(port: number, localAddress: string): Promise<string> {
  const socket = connect({ host: '127.0.0.1', port, localAddress, signal: AbortSignal.timeout(10_000) });
  const chunks = await socket.toArray().catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ECONNRESET') throw error;
    return [];
  });
  return chunks.join('');
}

test('HAProxy runs its Lua hooks behind Envoy, and still refuses whom it refused', () =>
  Rig.with(async (rig) => {
    const port = await freePorts(3);
    await cutOver(rig, 'haproxy', await haproxySource(rig, port), port);

    expect(stamp(await get(port, '/'))).toBeUndefined();
    const hooked = await get(port, '/hook', ALLOWED);
    expect(stamp(hooked)).toBe(`127.0.0.5 ${port} nil`);
    expect(Object.keys(seenBy(hooked).headers).filter((name) => name.startsWith('x-'))).toEqual(['x-once', 'x-stamp']);
    expect(seenBy(hooked).headers['x-once']).toBe('yes');
    expect(stamp(await get(port + 1, '/hook', { ...ALLOWED, ...TLS }))).toBe(`127.0.0.5 ${port + 1} shop.test`);
    expect((await get(port, '/hook', DENIED)).status).toBe(403);
    expect(await (await rig.webSocket(port, '/hook'))('ping')).toBe('ping');

    expect((await get(port, '/members', ALLOWED)).status).toBe(200);
    expect((await get(port, '/members', DENIED)).status).toBe(403);

    expect(await greeting(port + 2, '127.0.0.5')).toBe('hello');
    expect(await greeting(port + 2, '127.0.0.6')).toBe('');
    expect(await greeting(port + 2, '127.0.0.7')).toBe('');
  }));

test('with --port-offset, HAProxy keeps its ports, and its rules read them behind Envoy too', () =>
  Rig.with(async (rig) => {
    const port = await freePorts(6);
    await cutOver(rig, 'haproxy', await haproxySource(rig, port), port + 3, '--port-offset', '3');
    expect(stamp(await get(port, '/hook', ALLOWED))).toBe(`127.0.0.5 ${port} nil`);
    expect(stamp(await get(port + 3, '/hook', ALLOWED))).toBe(`127.0.0.5 ${port} nil`);
  }));
