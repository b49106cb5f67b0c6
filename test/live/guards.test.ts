// Logins, checkers, files, error pages and health, from small models to real Envoy and back.
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, test, vi } from 'vitest';
import { and, not } from '../../src/model/logic.js';
import { editHeader, stock } from '../../src/model/statements.js';
import { equals, present, test as ask, textMatch } from '../../src/model/tests.js';
import { concat, convert, header, literal, part } from '../../src/model/values.js';
import { Sandbox } from '../../src/verify/sandbox.js';
import { check, CHECKED, forward, http, lowered, ORIGINS, pool, rule, server, step } from '../envoy/models.js';
import { serve } from './served.js';

const PATH = part('normalPath');
const under = (prefix: string) => ask(PATH, textMatch('prefix', prefix));
const says = (body: string, status = 200) => ({ kind: 'respond', status, headers: [], body: literal(body) });
const login = (credentials: string, scheme = 'Basic') => ({
  headers: { authorization: `${scheme} ${btoa(credentials)}` },
});

/** Upstreams echo the request. They answer with the status that its `status` parameter, or for a checker its cookie, names. */
async function withProxy(rules, work, options = {}) {
  await Sandbox.with(async (sandbox) => {
    const running = new Map();
    const upstream = (name: string, more = {}) => {
      const path = `${sandbox.folder}/${name}.sock`;
      const echo = createServer(async (request, response) => {
        const status =
          name === 'checker' ? request.headers.cookie : new RegExp(`${name}=(\\d+)`).exec(request.url)?.[1];
        const body = JSON.stringify({
          name,
          method: request.method,
          url: request.url,
          headers: request.headers,
          body: await text(request),
        });
        response.writeHead(Number(status ?? 200), {
          'x-user': 'ann',
          'www-authenticate': 'Bearer',
          'set-cookie': ['a=1; Path=/old', 'b=2'],
        });
        response.end(body);
      });
      if (name !== 'down') running.set(name, echo.listen(path));
      return pool([server(0, { address: { kind: 'unix', path }, ...('check' in more && CHECKED) })], { name, ...more });
    };
    const stop = (name: string) => once(running.get(name).close(), 'close');
    const path = `${sandbox.folder}/proxy.sock`;
    try {
      const result = lowered(http(rules(upstream, sandbox), { addresses: [{ kind: 'unix', path }] }), options);
      const send = await serve(sandbox, result.bootstrap, path);
      const reach = async (target, sent) => {
        const { status, body } = await send(target, sent);
        return { status, ...JSON.parse(body) };
      };
      await work({ ...result, send, reach, stop });
    } finally {
      for (const echo of running.values()) echo.close().closeAllConnections();
    }
  });
}

describe.each([true, false])('with lua: %s', (lua) => {
  test('a login guards its routes, however the path is spelled, and the output has no password', async () => {
    const users = [{ name: 'ann', scheme: 'plain', secret: 'sesame', origin: ORIGINS[0] }];
    const challenge = { kind: 'respond', status: 401, headers: [['www-authenticate', literal('Basic realm="Staff"')]] };
    const rules = (upstream) => [
      rule(challenge, { when: and(under('/staff'), not({ kind: 'authenticated', users })) }),
      rule(forward(upstream('app'))),
    ];
    await withProxy(
      rules,
      async ({ send, reach, bootstrap }) => {
        expect(JSON.stringify(bootstrap)).not.toMatch(new RegExp(`sesame|${btoa('ann:sesame').slice(0, 10)}`));
        expect((await send('/staff')).headers['www-authenticate']).toBe('Basic realm="Staff"');
        const forged = { headers: { 'x-basic-credentials': 'Bearer x' } };
        for (const sent of [undefined, login('ann:wrong'), login('ann:sesame', 'Bearer'), forged])
          expect((await send('/staff', sent)).status).toBe(401);
        expect((await send('/open/../%73taff')).status).toBe(lua ? 401 : 400);
        const admitted = await reach('/staff', login('ann:sesame', 'basic'));
        expect(Object.keys(admitted.headers).sort()).toEqual(['authorization', 'host']);
        expect((await send('/open', login('ann:wrong'))).status).toBe(200);
      },
      { lua },
    );
  });

  test('a checker admits, refuses, and refuses by being down', async () => {
    const rules = (upstream) => {
      const headers = [editHeader('set', 'x-uri', ORIGINS, { value: part('target') })];
      const question = step('ask', {
        request: { pool: upstream('checker'), target: literal('/check'), headers, onlyOwnHeaders: false },
      });
      const app = forward(upstream('app'));
      const user = editHeader('set', 'x-user', ORIGINS, { value: header('x-user', 'answer') });
      return [rule(app, { when: under('/open') }), rule(app, { steps: [question, user] })];
    };
    await withProxy(
      rules,
      async ({ send, reach, stop }) => {
        const verdict = (cookie: string) => ({ method: 'POST', body: 'order', headers: { cookie, 'x-user': 'root' } });
        const admitted = await reach('/a', verdict('200'));
        expect([admitted.name, admitted.body, admitted.headers['x-user']]).toEqual([
          'app',
          'order',
          lua ? 'ann' : undefined,
        ]);
        expect(await send('/a', verdict('401'))).toMatchObject({
          status: 401,
          headers: { 'www-authenticate': 'Bearer' },
        });
        expect((await send('/a', verdict('403'))).status).toBe(403);
        expect((await send('/a', verdict('302'))).status).toBe(500);
        expect((await send('/a', verdict('202'))).status).toBe(lua ? 200 : 500);
        expect((await send('/open', verdict('403'))).status).toBe(200);
        await stop('checker');
        expect((await send('/a', verdict('200'))).status).toBe(500);
      },
      { lua },
    );
  });

  test('only the file that the rules chose is sent', async () => {
    const rules = (_, sandbox) => {
      mkdirSync(`${sandbox.folder}/www`);
      for (const name of ['www/a b.css', 'www/key.pem', 'www/index.html', 'outside']) sandbox.write(name, name);
      const file = (path) => ({
        kind: 'file',
        root: `${sandbox.folder}/www`,
        path,
        types: new Map([['css', 'text/css']]),
        defaultType: 'text/plain',
      });
      return [
        rule(stock(403), { when: ask(PATH, textMatch('suffix', '.pem')) }),
        rule(file(concat('/', convert(PATH, { kind: 'dropPrefix', length: 7 }))), { when: under('/alias/') }),
        rule(file(concat('/', header('name'))), { when: under('/named') }),
        rule(file(literal('/index.html')), { when: under('/app') }),
        rule(file(PATH)),
      ];
    };
    await withProxy(
      rules,
      async ({ send }) => {
        for (const path of ['/a%20b.css?v=1', '/alias/a%20b.css'])
          expect(await send(path)).toMatchObject({ body: 'www/a b.css', headers: { 'content-type': 'text/css' } });
        expect((await send('/app/settings')).body).toBe('www/index.html');
        expect((await send('/named', { headers: { name: 'index.html' } })).status).toBe(lua ? 200 : 503);
        for (const path of [
          '/key.pem%3F.css',
          '/key.pem%00.css',
          '/key.%70em',
          '/alias/key.pem%3f',
          '/../outside',
          '/alias/%2e%2e/outside',
        ])
          expect((await send(path)).status, path).toBeGreaterThanOrEqual(400);
        expect((await send('/named', { headers: { name: '../outside' } })).status).toBeGreaterThanOrEqual(400);
        expect((await send('/app', { method: 'DELETE' })).status).toBe(405);
      },
      { lua },
    );
  });

  test("a fixed page replaces Envoy's own errors on its routes, and nothing else", async () => {
    const rules = (upstream) => {
      const recoveries = [
        {
          statuses: [503],
          catchesUpstream: false,
          logic: [rule(says('100% sorry'))],
          status: 'error',
          origins: ORIGINS,
        },
      ];
      const down = forward(upstream('down'));
      return [
        rule(down, { when: under('/down'), recoveries }),
        rule(down, { when: under('/bare') }),
        rule(says('closed', 503), { when: under('/closed') }),
        rule(forward(upstream('app')), { recoveries }),
      ];
    };
    await withProxy(
      rules,
      async ({ send }) => {
        expect(await send('/down')).toMatchObject({ status: 503, body: '100% sorry' });
        for (const path of ['/bare', '/closed', '/?app=503']) expect((await send(path)).body).not.toContain('sorry');
      },
      { lua },
    );
  });

  test('a spare pool and a status page follow the health checks', async () => {
    const rules = (upstream) => {
      const main = upstream('main', { check: check() });
      const isDown = not({ kind: 'serversUp', pool: main, atLeast: 1 });
      const isPage = equals(part('target'), '/status');
      return [
        rule(stock(503), { when: and(isPage, isDown) }),
        rule(stock(200), { when: isPage }),
        ...(lua ? [rule(says('closed', 410), { when: and(isDown, equals(part('path'), '/shop')) })] : []),
        rule(forward(upstream('spare')), { when: isDown }),
        rule(forward(main)),
      ];
    };
    await withProxy(
      rules,
      async ({ send, reach, stop }) => {
        const page = await send('/status');
        expect([page.status, Object.keys(page.headers).filter((name) => name.includes('envoy'))]).toEqual([200, []]);
        expect([(await reach('/')).name, (await reach('/shop')).name]).toEqual(['main', 'main']);
        await stop('main');
        await vi.waitFor(
          async () =>
            expect([(await send('/status')).status, (await send('/shop')).status]).toEqual([503, lua ? 410 : 200]),
          5000,
        );
        expect((await reach('/')).name).toBe('spare');
      },
      { lua },
    );
  });
});

test('a long table of types is written once, and still gives each file its type', async () => {
  const types = new Map([['css', 'text/css'], ...Array.from({ length: 500 }, (_, at) => [`x${at}`, 'other/type'])]);
  const rules = (_, sandbox) => {
    for (const name of ['a.CSS', 'css']) sandbox.write(name, name);
    const file = (path) => ({ kind: 'file', root: sandbox.folder, path, types, defaultType: 'some/bytes' });
    return [rule(file(concat('/', header('name'))), { when: under('/named') }), rule(file(PATH))];
  };
  await withProxy(rules, async ({ send, bootstrap }) => {
    const typeOf = async (path: string, sent?) => (await send(path, sent)).headers['content-type'];
    expect(JSON.stringify(bootstrap).match(/x499/g)).toHaveLength(1);
    expect([await typeOf('/a.CSS?b.x1'), await typeOf('/css'), await typeOf('/none.css')]).toEqual([
      'text/css',
      'some/bytes',
      'text/plain',
    ]);
    expect(await typeOf('/named.x1', { headers: { name: 'a.CSS' } })).toBe('text/css');
  });
});

test('a page file is read when it is needed, and can be what switches a closure on', async () => {
  let write;
  const rules = (upstream, sandbox) => {
    write = sandbox.write.bind(sandbox);
    const page = (name: string, status?: number) => ({
      kind: 'file',
      root: sandbox.folder,
      path: literal(`/${name}`),
      types: new Map([['html', 'text/html']]),
      defaultType: 'text/plain',
      errorPage: { status },
    });
    const isThere = (name: string) => ({ kind: 'exists', path: literal(`${sandbox.folder}/${name}`), as: 'file' });
    const logic = [rule(page('sorry.html'), { when: isThere('sorry.html') }), rule(stock(404))];
    return [
      rule(page('closed.html', 503), { when: isThere('closed.html') }),
      rule(forward(upstream('down')), {
        when: under('/down'),
        recoveries: [{ statuses: [503], catchesUpstream: false, logic, status: 'error', origins: ORIGINS }],
      }),
      rule(forward(upstream('app'))),
    ];
  };
  await withProxy(rules, async ({ send }) => {
    expect([(await send('/')).status, (await send('/down')).status]).toEqual([200, 404]);
    write('sorry.html', 'sorry');
    expect(await send('/down')).toMatchObject({ status: 503, body: 'sorry', headers: { 'content-type': 'text/html' } });
    write('closed.html', 'closed');
    expect(await send('/')).toMatchObject({ status: 503, body: 'closed' });
    expect(await send('/', { method: 'HEAD' })).toMatchObject({ status: 503, headers: { 'content-length': '6' } });
  });
});

test('an error page gets the request as the client sent it, and no client can ask for it', async () => {
  const rules = (upstream) => {
    const steps = ['host', 'x-secret'].map((name) => editHeader('set', name, ORIGINS, { value: literal('inner') }));
    const spare = [rule(forward(upstream('spare')), { name: 'spare' })];
    const caught = (statuses, status, logic, catchesUpstream = true) => ({
      statuses,
      catchesUpstream,
      logic,
      status,
      origins: ORIGINS,
    });
    return [
      rule(forward(upstream('down')), { when: under('/down'), recoveries: [caught([503], 'own', spare, false)] }),
      rule(forward(upstream('app'), { path: literal('/inner') }), {
        steps,
        recoveries: [
          caught([404], 'own', spare),
          caught([410], 'error', spare),
          caught([500], 202, [rule(says('busy'))]),
        ],
      }),
    ];
  };
  await withProxy(rules, async ({ send, reach }) => {
    const headers = { host: 'a.test', 'x-secret': '5% of it', 'x-forwarded-proto': 'gopher' };
    const page = await reach('//a?app=404', { headers, method: 'DELETE' });
    expect(page).toEqual({
      status: 200,
      name: 'spare',
      method: 'DELETE',
      url: '//a?app=404',
      headers: expect.objectContaining(headers),
      body: '',
    });
    expect(Object.keys(page.headers).filter((name) => /error|failed|client/.test(name))).toEqual([]);
    expect(await reach('/?app=410')).toMatchObject({ status: 410, name: 'spare' });
    expect(await reach('/?app=404&spare=404')).toMatchObject({ status: 404, name: 'spare' });
    expect(await send('/?app=500', { method: 'POST', body: 'x' })).toMatchObject({ status: 202, body: 'busy' });
    expect(await send('/?app=500', { method: 'HEAD' })).toMatchObject({ status: 202, body: '' });
    expect(await reach('/down')).toMatchObject({ status: 200, name: 'spare' });
    expect((await send('/down', { method: 'POST', body: 'x'.repeat(40_000) })).status).toBe(503);
    const forged = { 'x-error-page': 'spare', 'x-failed-request': 'GET 0 :authority=a :path=/ x-forwarded-proto=http' };
    expect((await reach('/', { headers: forged })).name).toBe('app');
    expect((await send('/', { headers: { ...forged, host: 'own-status.invalid' } })).status).toBe(404);
  });
});

test('response steps run in order, and those for the upstream skip the answers of Envoy', async () => {
  const on = (where, kind, more) => step(kind, { on: where, ...more });
  const hasStatus = (status: string) => equals(part('status'), status);
  const responseSteps = [
    on('upstream', 'rewriteHeader', {
      name: 'set-cookie',
      unit: 'line',
      rewrites: [{ regex: { source: '^(.*)/old$', ignoreCase: false }, to: [1, PATH] }],
    }),
    on('upstream', 'status', { status: 404, when: hasStatus('403') }),
    on('upstream', 'replace', {
      response: says('withheld', 502),
      when: and(hasStatus('503'), not(present(header('pass')))),
    }),
    on(
      'upstream',
      'header',
      editHeader('set', 'x-late', ORIGINS, { value: convert(part('query'), { kind: 'urlDecode' }) }),
    ),
    on('all', 'header', editHeader('set', 'x-final', ORIGINS, { value: part('status') })),
  ];
  const rules = (upstream) => [
    rule(forward(upstream('down')), { when: under('/down'), responseSteps }),
    rule(forward(upstream('app')), { responseSteps }),
  ];
  await withProxy(rules, async ({ send }) => {
    const changed = await send('/new?app=403%0D%0Ax:y');
    expect(changed).toMatchObject({
      status: 404,
      headers: { 'set-cookie': ['a=1; Path=/new', 'b=2'], 'x-late': 'app=403%0D%0Ax:y', 'x-final': '404' },
    });
    expect(changed.headers).not.toHaveProperty('x-mark-from-upstream');
    const withheld = await send('/?app=503');
    expect([
      withheld.status,
      withheld.body,
      withheld.headers['x-final'],
      withheld.headers['x-user'],
      withheld.headers['x-late'],
    ]).toEqual([502, 'withheld', '502', undefined, undefined]);
    expect((await send('/?app=503', { headers: { pass: '1' } })).status).toBe(503);
    expect(await send('/down')).toMatchObject({ status: 503, headers: { 'x-final': '503' } });
  });
});
