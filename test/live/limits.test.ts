// Limits, logs and statistics: what only a running Envoy can show.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { equals, test as ask, textMatch } from '../../src/model/tests.js';
import { concat, header, literal, part } from '../../src/model/values.js';
import { comesFrom, forward, http, log, ORIGINS, pool, rule, server, step, under } from '../envoy/models.js';
import { withRig } from './rig.js';

const LARGE = 17 << 20;
const normal = (prefix) => ask(part('normalPath'), textMatch('prefix', prefix));
const limited = (to, bytes, when) =>
  rule(forward(to, { upgrades: true }), { steps: [step('bodyLimit', { bytes })], ...(when && { when }) });

test('body limits follow the final route, whether the body is held or streamed', () =>
  withRig(async (rig) => {
    const to = pool([server((await rig.upstream()).port)]);
    await rig.start(
      http([limited(to, LARGE, normal('/large')), rule(forward(to), { when: normal('/any') }), limited(to, 10)]),
    );
    const status = (path, size) =>
      rig
        .send(path, { body: Buffer.alloc(size), headers: { 'transfer-encoding': 'chunked' } })
        .then(({ status }) => status);
    expect([await status('/', 10), await status('/', 11), await status('/large/../', 11)]).toEqual([200, 413, 413]);
    expect([
      await status('/large', LARGE),
      await status('/any/../large', LARGE + 1),
      await status('/any', LARGE + 1),
    ]).toEqual([200, 413, 200]);
  }));

test('a streamed limit follows the route on a listener without tunnels too', () =>
  withRig(async (rig) => {
    const to = forward(pool([server((await rig.upstream()).port)]));
    await rig.start(
      http([rule(to, { when: under('/any') }), rule(to, { steps: [step('bodyLimit', { bytes: LARGE })] })]),
    );
    const body = Buffer.alloc(LARGE + 1);
    const status = async (path) => (await rig.send(path, { body, headers: { 'transfer-encoding': 'chunked' } })).status;
    expect([await status('/any'), await status('/')]).toEqual([200, 413]);
  }));

test("a tunnel is logged with its upstream's status", () =>
  withRig(async (rig) => {
    const path = `${rig.sandbox.folder}/access.log`;
    const logs = [log({ kind: 'measure', measure: 'upstreamStatus' }, { path })];
    await rig.start(http([rule(forward(pool([server((await rig.upstream()).port)]), { upgrades: true }), { logs })]));
    const socket = rig.connect();
    socket.write('GET / HTTP/1.1\r\nhost: a\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n');
    await once(socket, 'data');
    socket.destroy();
    await expect.poll(() => readFileSync(path, 'utf8'), { timeout: 5000 }).toBe('101\n');
  }));

test('a tunnel is not held back or cut by a body limit', () =>
  withRig(async (rig) => {
    await rig.start(http([limited(pool([server((await rig.upstream()).port)]), 10)]));
    const socket = rig.connect();
    socket.write('GET / HTTP/1.1\r\nhost: a\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n');
    expect(String(await once(socket, 'data'))).toContain(' 101 ');
    socket.write('more than ten bytes');
    expect(String(await once(socket, 'data'))).toBe('more than ten bytes');
    socket.destroy();
    expect((await rig.send('/', { body: 'x'.repeat(11), headers: { upgrade: 'websocket' } })).status).toBe(413);
  }));

test('the routes of a zone share its allowance, and a client cannot choose its key', () =>
  withRig(async (rig) => {
    const upstream = await rig.upstream();
    const zone = { name: 'zone', requests: 1, perMs: 60_000 };
    const steps = [
      step('rateLimit', { zone, key: part('clientAddress'), burst: 2, status: 503, when: comesFrom('127.0.9.0/24') }),
    ];
    const respond = { kind: 'respond', status: 204, headers: [] };
    await rig.start(
      http([rule(respond, { when: under('/own'), steps }), rule(forward(pool([server(upstream.port)])), { steps })]),
    );
    const status = async (path, client) =>
      (await rig.send(path, { client, headers: { 'x-rate-key-zone': path } })).status;
    expect([
      await status('/own', '127.0.9.1'),
      await status('/a', '127.0.9.1'),
      await status('/b', '127.0.9.1'),
    ]).toEqual([204, 200, 503]);
    expect(await status('/a', '127.0.9.2')).toBe(200);
    for (let i = 0; i < 3; i++) expect(await status('/a', '127.0.0.1')).toBe(200);
    expect(Object.keys(upstream.seen[0].headers)).toEqual(['host']);
  }));

test('logs show the request as it came, on their own routes, as text and as JSON', () =>
  withRig(async (rig) => {
    const to = pool([server((await rig.upstream()).port, { name: 'first' })]);
    const [text, json] = [`${rig.sandbox.folder}/text.log`, `${rig.sandbox.folder}/json.log`];
    const measure = (name, inSeconds) => ({ kind: 'measure', measure: name, inSeconds });
    const plain = log(concat(part('target'), ' ', header('a'), ' ', part('query'), ' ', measure('serverName'), ' 5%'), {
      path: text,
    });
    const fields = concat(
      '{"code":',
      part('status'),
      ',"text":"',
      part('status'),
      '","a":"',
      header('a'),
      '","none":"',
      header('b'),
      '","upstream":"',
      measure('upstreamMs', true),
      '","s":',
      measure('totalMs', true),
      '}',
    );
    const structured = log(fields, { path: json, escape: 'json', when: equals(part('method'), 'GET') });
    const steps = [step('header', { action: 'set', name: 'a', value: literal('changed') })];
    await rig.start(
      http([
        rule(forward(to), { when: under('/quiet') }),
        rule(forward(to, { path: literal('/new') }), { when: under('/both'), steps, logs: [plain, structured] }),
        rule(forward(to), { logs: [plain] }),
      ]),
    );
    await rig.send('/quiet');
    await rig.send('/both', { body: 'x' });
    await rig.send('/both?q', { headers: { a: 'say "hi"' } });
    await rig.send('/last');
    await expect
      .poll(() => readFileSync(text, 'utf8'))
      .toBe('/both - - first 5%\n/both?q say "hi" q first 5%\n/last - - first 5%\n');
    await expect.poll(() => readFileSync(json, 'utf8')).toContain('\n');
    const line = JSON.parse(readFileSync(json, 'utf8'));
    expect(line).toMatchObject({ code: 200, text: '200', a: 'say "hi"', none: '' });
    expect(line.s).toBeTypeOf('number');
    expect(line.upstream).toMatch(/^\d+\.\d{3}$/);
  }));

test('a statistics route reaches nothing else of the admin interface', () =>
  withRig(async (rig) => {
    const admin = { kind: 'unix', path: `${rig.sandbox.folder}/admin.sock` };
    await rig.start(http([rule({ kind: 'statistics', format: 'prometheus' })]), { admin });
    for (const path of ['/', '/config_dump', '/stats/../config_dump', '//config_dump?x'])
      expect((await rig.send(path)).text).toContain('envoy_server_live');
  }));

test('compression is on only where a rule has it', () =>
  withRig(async (rig) => {
    const upstream = await rig.upstream((_, response) =>
      response.setHeader('content-type', 'text/html').end('a'.repeat(99)),
    );
    const to = pool([server(upstream.port)]);
    const compression = { types: ['text/html'], minLength: 20, statuses: [200], skipProxied: true, origins: ORIGINS };
    await rig.start(
      http([
        rule(forward(to), { when: under('/on'), compression }),
        rule(forward(to), { when: under('/off') }),
        rule(forward(to)),
      ]),
    );
    const encoding = async (path, more) =>
      (await rig.send(path, { headers: { 'accept-encoding': 'gzip', ...more } })).headers['content-encoding'];
    expect([await encoding('/on'), await encoding('/on', { via: '1.1 cdn' }), await encoding('/off')]).toEqual([
      'gzip',
      undefined,
      undefined,
    ]);
  }));
