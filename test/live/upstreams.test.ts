// How requests reach servers: what only a running Envoy can show.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { concat, header, literal } from '../../src/model/values.js';
import { Authority } from '../../src/verify/credentials.js';
import { check, CHECKED, forward, http, ORIGINS, pool, retry, rule, server, step, under } from '../envoy/models.js';
import { withRig } from './rig.js';

const cookie = (mode, more = {}) => ({
  name: 'NODE',
  mode,
  indirect: true,
  attributes: ['path=/'],
  origins: ORIGINS,
  ...more,
});

test('a cookie keeps its server, even one of weight 0, and is replaced when that server is down', () =>
  withRig(async (rig) => {
    const [one, drained] = [await rig.upstream(), await rig.upstream()];
    const servers = [
      server(one.port, { cookie: 'a', ...CHECKED }),
      server(drained.port, { cookie: 'b', weight: 0, ...CHECKED }),
    ];
    await rig.start(http([rule(forward(pool(servers, { cookie: cookie('insert'), check: check() })))]));

    for (const sent of [{}, {}, { cookie: 'NODE=unknown' }, { cookie: 'NODE=' }])
      expect(await rig.send('/', { headers: sent })).toMatchObject({
        from: one.port,
        headers: { 'set-cookie': ['NODE=a; path=/'] },
      });
    const kept = await rig.send('/', { headers: { cookie: 'x=1; NODE=b; y=2' } });
    expect([kept.from, kept.headers['set-cookie'], drained.seen[0].headers.cookie]).toEqual([
      drained.port,
      undefined,
      'x=1; y=2',
    ]);

    drained.stop();
    await expect
      .poll(() => rig.send('/', { headers: { cookie: 'NODE=b' } }))
      .toMatchObject({ from: one.port, headers: { 'set-cookie': ['NODE=a; path=/'] } });
    expect(one.seen.at(-1).headers.cookie).toBeUndefined();
  }));

test("a prefix goes onto the application's cookie and comes off again", () =>
  withRig(async (rig) => {
    const login = (_, response) => response.setHeader('set-cookie', ['NODE=fresh; Path=/', 'theme=dark']);
    const [one, two] = [await rig.upstream(login), await rig.upstream(login)];
    const servers = [server(one.port, { cookie: 'a' }), server(two.port, { cookie: 'b' })];
    await rig.start(http([rule(forward(pool(servers, { cookie: cookie('prefix') })))]));
    for (let i = 0; i < 3; i++) {
      const { from, headers } = await rig.send('/', { headers: { cookie: 'x=1; NODE=b~old' } });
      expect([from, headers['set-cookie'], headers['x-server-cookie']]).toEqual([
        two.port,
        ['NODE=b~fresh; Path=/', 'theme=dark'],
        undefined,
      ]);
    }
    expect(two.seen[0].headers.cookie).toBe('x=1; NODE=old');
  }));

test('preferred servers are taken in order while they are up, and outrank any cookie', () =>
  withRig(async (rig) => {
    const [main, first, second] = [await rig.upstream(), await rig.upstream(), await rig.upstream()];
    const servers = [main, first, second].map(({ port }, at) =>
      server(port, { weight: at ? 0 : 1, cookie: `c${at}`, ...CHECKED }),
    );
    const preferredServers = [`s${first.port}`, `s${second.port}`];
    await rig.start(
      http([rule(forward(pool(servers, { check: check(), cookie: cookie('insert') }), { preferredServers }))]),
    );
    expect((await rig.send('/')).from).toBe(first.port);
    for (const sent of ['NODE=c2', 'NODE=unknown']) {
      const { from, headers } = await rig.send('/', { headers: { cookie: sent } });
      expect([from, headers['set-cookie']]).toEqual([first.port, undefined]);
    }
    first.stop();
    await expect.poll(async () => (await rig.send('/')).from).toBe(second.port);
    second.stop();
    await expect.poll(async () => (await rig.send('/')).from).toBe(main.port);
  }));

test('an excepted method is retried after a refused connection, but not after a status', () =>
  withRig(async (rig) => {
    const busy = await rig.upstream((_, response) => void (response.statusCode = 503));
    const [dead, spare] = [await rig.upstream(), await rig.upstream()];
    dead.stop();
    const behind = ({ port }) =>
      forward(pool([server(port), server(spare.port, { backup: true })]), {
        retry: retry({ statuses: [503], exceptMethods: ['POST'] }),
      });
    await rig.start(http([rule(behind(dead), { when: under('/dead') }), rule(behind(busy))]));
    expect((await rig.send('/')).from).toBe(spare.port);
    expect((await rig.send('/', { body: 'x', headers: { 'x-envoy-retry-on': '5xx' } })).status).toBe(503);
    expect((await rig.send('/dead', { body: 'x'.repeat(3 << 20) })).from).toBe(spare.port);
    expect(Object.keys(spare.seen[0].headers).sort()).toEqual(['host']);
  }));

test('a computed key keeps one server, and keys spread', () =>
  withRig(async (rig) => {
    const servers = [server((await rig.upstream()).port), server((await rig.upstream()).port)];
    await rig.start(
      http([rule(forward(pool(servers, { balance: { kind: 'hash', key: concat(header('a'), header('b')) } })))]),
    );
    const round = () =>
      Promise.all(Array.from({ length: 30 }, async (_, b) => (await rig.send('/', { headers: { a: 'k', b } })).from));
    const first = await round();
    expect(await round()).toEqual(first);
    expect(new Set(first).size).toBe(2);
  }));

test("computed TLS names are sent and verified, whatever the upstream's Host", () =>
  withRig(async (rig) => {
    const authority = new Authority();
    const upstream = await rig.upstream(undefined, { key: authority.key, cert: authority.issue(['good.test']).pem });
    const verify = { authorities: rig.sandbox.write('ca.pem', authority.pem), name: header('name') };
    const tls = { sni: header('name'), verify, alpn: [], origins: ORIGINS };
    await rig.start(http([rule(forward(pool([server(upstream.port, { tls })])))]));
    expect((await rig.send('/', { headers: { name: 'good.test' } })).status).toBe(200);
    expect(upstream.seen[0].sni).toBe('good.test');
    expect((await rig.send('/', { headers: { name: 'bad.test' } })).status).toBe(503);
    expect((await rig.send('/')).status).toBe(503);
  }));

test('a dynamic pool goes to its destination, and never to the Host', () =>
  withRig(async (rig) => {
    const [wanted, other] = [await rig.upstream(), await rig.upstream()];
    await rig.start(http([rule(forward(pool([], { dynamic: {} }), { destination: header('to') }))]));
    const host = `127.0.0.1:${other.port}`;
    expect((await rig.send('/', { headers: { host, to: `127.0.0.1:${wanted.port}` } })).from).toBe(wanted.port);
    expect(wanted.seen[0].headers.host).toBe(host);
    expect((await rig.send('/', { headers: { host } })).status).toBe(500);
    expect(other.seen).toEqual([]);
  }));

test('a mirror gets its own headers and Host', () =>
  withRig(async (rig) => {
    const [main, copy] = [await rig.upstream(), await rig.upstream()];
    const set = (name, value) => step('header', { action: 'set', name, value: literal(value), keepEmpty: false });
    const request = {
      pool: pool([server(copy.port)]),
      target: { kind: 'part', part: 'target' },
      headers: [set('host', 'copy'), set('b', '2')],
    };
    await rig.start(
      http([rule(forward(pool([server(main.port)])), { steps: [set('a', '1'), step('mirror', { request })] })]),
    );
    await rig.send('/x?y', { body: 'abc', headers: { a: 'mine' } });
    while (!copy.seen.length) await sleep(20);
    expect(copy.seen[0]).toMatchObject({ url: '/x?y', size: 3, headers: { host: 'copy', a: 'mine', b: '2' } });
    expect(main.seen[0].headers).toMatchObject({ a: '1' });
    expect(main.seen[0].headers.b).toBeUndefined();
  }));
