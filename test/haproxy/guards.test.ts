import { describe, expect, it } from 'vitest';
import { frontend, translated } from './translated.js';

describe('no door opens', () => {
  it.each([
    'http-request lua.gate if { path_beg /in }',
    'http-request deny if { path_beg /in } { lua.risky -m bool }',
    'http-request deny if { path_beg /in } !{ src -f absent.lst }',
    'http-request deny if { path_beg /in } undefined_acl',
    'http-request deny if { path_beg /in } { hdr(x) "$UNSET" }',
    'http-request deny deny_status nonsense if { path_beg /in }',
    'http-request deny if { path_beg /in } { src_get_gpc0 gt 0 }',
    'http-request auth if { path_beg /in } !{ http_auth(absent) }',
    'http-reqest deny if { path_beg /in }',
    'http-request set-path /x if { path_beg /in } { lua.risky -m bool }',
    'http-request set-header Host %[lua.host] if { path_beg /in }',
    'http-request del-header . -m reg if { path_beg /in }',
    'use_backend absent if { path_beg /in }',
    'use_backend %[path,map(absent.map)] if { path_beg /in }',
    'filter spoe config a.conf\nhttp-request deny if { path_beg /in } { var(txn.waf.bad) -m bool }',
    'http-request set-var(txn.a) path,lua.score\nhttp-request deny if { path_beg /in } { var(txn.a) -m int gt 5 }',
    'http-request allow if { lua.trusted -m bool }\nhttp-request deny if { path_beg /in }',
  ])('%s', (rules) => {
    const { fate, report } = frontend(rules);
    expect([401, 403, 'block']).toContain(fate('/in'));
    expect(fate('/out')).toBe('site');
    expect(report.directives.some(({ blocks, verdict }) => blocks && verdict === 'unmapped')).toBe(true);
  });

  it.each([
    'http-request deny if { src_conn_cur gt 10 }',
    'http-request deny if { fe_conn gt MANY }',
    'http-request cache-use c',
    'frobnicate 3',
  ])('%s is lost, and blocks nothing', (rule) => {
    const { fate, line } = frontend(rule);
    expect([fate('/'), line(rule).verdict, line(rule).blocks]).toEqual(['site', 'unmapped', undefined]);
  });

  it('drops a waived action, and keeps shut what rests on its variables', () => {
    const { fate } = frontend('http-request lua.gate\nhttp-request deny if { path /in } { var(txn.bad) -m bool }', {
      waive: ['http-request lua.gate'],
    });
    expect([fate('/'), fate('/in')]).toEqual(['site', 403]);
  });

  it('blocks a section whose defaults are missing', () => {
    expect(translated('listen a from gone\nmode http\nbind :80\nserver s 10.0.0.1:80').fate('/')).toBe('block');
  });

  it('does not listen where an interface restricted it', () => {
    const { model, line } = translated('listen a\nbind :80 interface eth1\nserver s 10.0.0.1:80');
    expect([model.listeners.map(({ addresses }) => addresses), line('bind').blocks]).toEqual([[[]], true]);
  });
});

describe('verdicts', () => {
  it('reports dead backends, ACLs, userlists and rules', () => {
    const { report, line } = frontend(
      'acl idle path /a\nhttp-request deny\nhttp-request set-header A b\nuserlist u\nuser x insecure-password long-enough',
    );
    const codes = report.notices.filter(({ kind }) => kind === 'dead').map(({ code }) => code);
    expect(codes).toEqual(
      expect.arrayContaining(['unused-backend', 'unused-acl', 'unused-userlist', 'unreachable-rule']),
    );
    expect(['acl idle', 'set-header', 'server o'].map((text) => line(text).verdict)).toEqual([
      'not-needed',
      'not-needed',
      'not-needed',
    ]);
  });

  it('keeps the routes behind a guard that blocks', () => {
    const { line, fate, pool } = frontend('http-request lua.gate\nhttp-request set-header A b');
    expect([fate('/'), line('set-header').verdict, pool('site')?.name]).toEqual(['block', 'mapped', 'site']);
  });

  it.each(['use_backend other if { lua.pick -m bool }', 'use_backend %[path,map(absent.map)]'])(
    'keeps the route that %s would pick',
    (rule) => {
      const { fate, pool } = frontend(rule);
      expect([fate('/'), pool('other')?.name, pool('site')?.name]).toEqual(['block', 'other', 'site']);
    },
  );

  it('keeps only the pools behind a TCP block, and does not claim the rules', () => {
    const { line, bootstrap } = translated(
      'frontend f\nbind :80\ntcp-request content lua.gate\nuse_backend b if { req.ssl_sni a.test }\nuse_backend b if { lua.x -m bool }\ndefault_backend b\nbackend b\nserver s 10.0.0.1:80',
    );
    expect([line('default_backend').code, line('server s').verdict]).toEqual(['behind-unmapped', 'mapped']);
    expect(bootstrap.static_resources.clusters?.map(({ name }) => name)).toEqual(['b']);
  });

  it('keeps the settings of a backend whose servers are lost, and owns up to its checks', () => {
    const { fate, line, pool } = translated(
      'defaults\nmode http\ntimeout connect 3s\noption httpchk\nlisten a\nbind :80\nserver s "$HOST:80" check',
    );
    expect([fate('/'), pool('a')?.connectTimeoutMs, line('httpchk').verdict]).toEqual(['block', 3000, 'unmapped']);
  });

  it('warns of a backend that waits for servers to be added', () => {
    const { report } = translated('listen a\nbind :80\nbalance leastconn');
    expect(report.notices.map(({ code }) => code)).toContain('no-servers');
  });

  it('keeps a log whose level is an unset variable', () => {
    const { line, bootstrap } = frontend('log stdout format raw daemon "$LEVEL"');
    expect([line('log stdout').verdict, JSON.stringify(bootstrap).includes('access_log')]).toEqual([
      'approximated',
      true,
    ]);
  });

  it('suggests a spelling', () =>
    expect(frontend('option forwadfor').line('forwadfor').remedy).toContain('option forwardfor'));

  it('repeats no secret', () => {
    const { report } = frontend(`stats auth me:secret-one\nhttp-request set-header Authorization "Bearer secret-two"
      http-request deny unless { hdr(x-api-key) secret-three } || { str(a),jwt_verify(HS256,secret-four) 1 }
      userlist u\nuser x insecure-password "secret five"`);
    expect(JSON.stringify(report)).not.toMatch(/secret.(one|two|three|four|five)/);
  });
});

it('takes the client address from a header that has a port', () => {
  const { fate } = frontend('http-request set-src hdr(x-forwarded-for)\n http-request deny if { src 203.0.113.0/24 }');
  expect(fate('/', { headers: { 'x-forwarded-for': '203.0.113.9:51234' } })).toBe(403);
});

it.each([
  ['deny if { hdr(host) -i admin.test }', 400],
  ['deny unless { hdr(host) -i a.test }', 403],
  ['set-header x-admin 1 if { hdr(host) -i admin.test }', 'site'],
])('lets no list of hosts past a refusal: %s', (rule, fate) => {
  expect(frontend(`http-request ${rule}`).fate('/', { headers: { host: 'admin.test,x' } })).toBe(fate);
});

it('admits nobody on credentials that a rule has removed or replaced', () => {
  const site = frontend(`http-request del-header authorization if { path /gone }
    http-request set-header authorization %[hdr(x-auth)] if { path /other }
    http-request deny unless { http_auth(staff) }
    http-request del-header authorization\nuserlist staff\n user u insecure-password p`);
  const headers = { authorization: 'Basic dTpw' };
  expect(['/', '/gone', '/other'].map((path) => site.fate(path, { headers }))).toEqual(['site', 403, 403]);
  expect(site.line('set-header').verdict).toBe('unmapped');
  expect(site.line('path /gone').verdict).toBe('mapped');
});

it('ends a computed path at a question mark', () => {
  const { fate } = frontend('http-request set-path %[urlp(p),url_dec]\n http-request deny if { path /admin }');
  expect(fate('/?p=/admin%3Fx')).toBe(403);
});

it('blocks a computed URI only where it is absolute', () => {
  const { fate } = frontend('http-request set-uri %[hdr(x-uri)]');
  expect(['/a', 'http://b.test/a'].map((uri) => fate('/', { headers: { 'x-uri': uri } }))).toEqual(['site', 'block']);
});

it('calls nothing needless that a missing backend may be subject to', () => {
  const { line, report } =
    translated(`defaults\n mode http\n option forwardfor\nuserlist staff\n user u insecure-password p
    frontend web\n bind :80\n http-response set-header x-frame-options DENY\n default_backend elsewhere`);
  expect(['forwardfor', 'userlist', 'x-frame'].map((text) => line(text).verdict)).toEqual([
    'unmapped',
    'unmapped',
    'unmapped',
  ]);
  expect(report.notices.filter(({ kind }) => kind === 'dead')).toEqual([]);
});
