// The client's Host goes into the template that rewrites an upstream's Location, and must stay text there.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { translate } from '../../src/index.js';
import { Sandbox } from '../../src/verify/sandbox.js';
import { serve } from './served.js';

const site = (listen, upstream, settings) => `upstream app { server unix:${upstream}; }
server {
  listen unix:${listen};
  ${settings}
  location /shop/ { proxy_pass http://app/; }
  location /odd/ { proxy_pass http://app/; proxy_redirect http://app/ /a\\1%b/; }
}`;

test.each([
  ['replaced', ''],
  ['passed on', 'proxy_set_header Host $http_host;'],
])("an upstream's redirect to itself gets the client's Host, which is %s", (_, settings) =>
  Sandbox.with(async (sandbox) => {
    const [listen, behind] = [`${sandbox.folder}/envoy.sock`, `${sandbox.folder}/upstream.sock`];
    const upstream = createServer(({ headers: { moved } }, response) => {
      response.writeHead(moved ? 302 : 200, moved ? { location: moved } : {}).end();
    });
    await once(upstream.listen(behind).unref(), 'listening');
    const { config } = translate(site(listen, behind, settings), { format: 'json' });
    const send = await serve(sandbox, JSON.parse(config), listen);
    const locationOf = async (host, moved, path = '/shop/') =>
      (await send(path, { headers: { host, moved } })).headers.location;

    expect(await locationOf('a.test:8443', 'http://app/cart?b=\\1')).toBe('http://a.test/shop/cart?b=\\1');
    expect(await locationOf('[::1]:8443', 'http://app/')).toBe('http://[::1]/shop/');
    expect(await locationOf('a.test', 'http://app/x', '/odd/')).toBe('http://a.test/a\\1%b/x');
    expect(await locationOf('a.test', 'http://other/cart')).toBe('http://other/cart');
    expect(await locationOf('a.test', '')).toBeUndefined();
    expect(await send('/shop/', { headers: { host: 'a\\0.test', moved: 'http://app/' } })).toMatchObject({
      status: 400,
    });
    upstream.close();
  }),
);
