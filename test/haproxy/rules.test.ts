import { describe, expect, it } from 'vitest';
import { frontend, translated } from './translated.js';

describe('phases', () => {
  it('runs http-request, then redirect, then use_backend, whatever the order of the file', () => {
    const { fate } = frontend(
      'use_backend other\nredirect location /x if { path_beg /a }\nhttp-request deny if { path /ab }',
    );
    expect(['/ab', '/a', '/'].map((path) => fate(path))).toEqual([403, 302, 'other']);
  });

  it('ends only its own list with allow', () => {
    const { fate } = frontend(
      'http-request allow if { path_beg /a }\nhttp-request deny\nredirect location /x if { path /ab }',
    );
    expect(['/a', '/ab', '/b'].map((path) => fate(path))).toEqual(['site', 302, 403]);
  });

  it('runs response rules backend first, and only http-after-response on its own answers', () => {
    const { ask } = frontend(`http-response add-header X-Via front\nhttp-after-response set-header X-Last yes
      http-request deny if { path /no }\nuse_backend b\nbackend b\nhttp-response add-header X-Via back\nserver b 10.0.0.3:80`);
    expect(ask('/').response?.headers).toMatchObject({ 'x-via': 'back, front', 'x-last': 'yes' });
    expect(ask('/no').response?.headers).toEqual({ 'x-last': 'yes' });
  });

  it('keeps in a variable what a response header was', () => {
    const { ask } = frontend(`http-response set-header X-A old\nhttp-response set-var(txn.a) res.hdr(x-a)
      http-response del-header X-A\nhttp-response set-header X-B %[var(txn.a)]`);
    expect(ask('/').response?.headers).toEqual({ 'x-b': 'old' });
  });

  it('sends a computed name that is no backend to the default', () => {
    const { fate } = frontend('use_backend %[path,map(m.map)]\nuse_backend other', {
      files: { 'm.map': '/a other\n/b typo' },
    });
    expect(['/a', '/b', '/c'].map((path) => fate(path))).toEqual(['other', 'site', 'site']);
  });
});

describe('rewrites', () => {
  it.each([
    ['http-request set-path /x%[path]', '/x/a/b?q=1'],
    ['http-request replace-path /a/(.) /\\1', '/b?q=1'],
    ['http-request set-query %[query]&r=2', '/a/b?q=1&r=2'],
    ['http-request set-pathq %[path]', '/a/b'],
    ['http-request set-uri /i.php?p=%[path]', '/i.php?p=/a/b'],
    ['http-request replace-uri ^/a/(.*) /\\1&z', '/b?q=1&z'],
    ['reqrep ^([^\\ :]*)\\ /a/(.*) \\1\\ /\\2', '/b?q=1'],
    ['reqirep ^(GET)\\ /A/(.*)\\ (.*) \\1\\ /c/\\2\\ \\3', '/c/b?q=1'],
  ])('%s', (rule, target) => expect(frontend(rule).ask('/a/b?q=1').upstream?.target).toBe(target));

  it('lets later rules see the new path, but the old method', () => {
    const { ask, fate } = frontend(
      'http-request set-path /b if { path /a }\nhttp-request set-method PUT\nuse_backend other if { path /b } METH_GET',
    );
    expect([fate('/a'), ask('/a').upstream?.method]).toEqual(['other', 'PUT']);
  });

  it.each([
    ['http-request replace-value X-H ^(.*):[0-9]+$ \\1', 'a, b'],
    ['http-request replace-header X-H b whole', 'whole'],
    ['reqirep ^(X-H:)\\ a(.*) \\1\\ z\\2', 'z:1, b:2'],
    ['reqidel ^X-H:', undefined],
  ])('%s', (rule, wanted) => {
    expect(frontend(rule).ask('/', { headers: { 'x-h': 'a:1, b:2' } }).upstream?.headers?.['x-h']).toBe(wanted);
  });
});

describe('answers', () => {
  it.each([
    ['redirect scheme https', 'https://a.test/a?q'],
    ['redirect prefix /p drop-query append-slash', '/p/a/'],
    ['redirect location /%[src]', '/%[src]'],
    ['http-request redirect location /to%[path] keep-query', '/to/a?q'],
  ])('%s', (rule, location) => expect(frontend(rule).ask('/a?q').response?.headers.location).toBe(location));

  it('takes the status of an errorfile', () => {
    const files = { 'e.http': 'HTTP/1.0 404 Not Found\r\nConnection: close\r\nX-A: b\r\n\r\ngone' };
    expect(frontend('errorfile 403 e.http\nhttp-request deny', { files }).ask('/').response).toEqual({
      status: 404,
      headers: { 'x-a': 'b' },
      body: 'gone',
    });
  });

  it('challenges in the name of the section, and goes by groups', () => {
    const { ask, fate } = frontend(`http-request auth unless { http_auth_group(u) g }
      userlist u\ngroup g users ann\nuser ann insecure-password first-one\nuser bob insecure-password second-one`);
    const as = (login: string) => fate('/', { headers: { authorization: `Basic ${btoa(login)}` } });
    expect([as('ann:first-one'), as('ann:wrong'), as('bob:second-one')]).toEqual(['site', 401, 401]);
    expect(ask('/').response?.headers['www-authenticate']).toBe('Basic realm="web"');
  });
});

describe('forwardfor', () => {
  it.each([
    ['', '1.1.1.1, 10.1.2.3'],
    ['if-none', '1.1.1.1'],
    ['except 10.0.0.0/8', '1.1.1.1'],
  ])('with "%s"', (options, wanted) => {
    const { upstream } = frontend(`option forwardfor ${options}`).ask('/', {
      client: '10.1.2.3',
      headers: { 'x-forwarded-for': '1.1.1.1' },
    });
    expect(upstream?.headers?.['x-forwarded-for']?.replace(/, ?/, ', ')).toBe(wanted);
  });
});

describe('rate limits', () => {
  const limitsOf = (rules: string, files?: Record<string, string>) => {
    const [listener] = translated(
      `listen a\nmode http\nbind :80\nserver s 10.0.0.1:80\nstick-table type ip size 1k store http_req_rate(10s)\nhttp-request track-sc0 src\n${rules}`,
      { files },
    ).model.listeners;
    const steps =
      listener?.kind === 'http' ? listener.sites.flatMap(({ logic }) => logic.flatMap((rule) => rule.steps)) : [];
    return steps.flatMap((step) =>
      step.kind === 'rateLimit' ? [[step.zone.requests, step.zone.perMs, step.status]] : [],
    );
  };

  it.each([
    ['http-request deny deny_status 429 if { sc_http_req_rate(0) gt 20 }', [20, 10_000, 429]],
    ['acl fast src_http_req_rate ge 20\nhttp-request deny if fast', [19, 10_000, 403]],
    [
      'http-request set-var(txn.r) sc0_http_req_rate\nhttp-request deny if { var(txn.r) -m int gt 5 }',
      [5, 10_000, 403],
    ],
  ])('%s', (rules, wanted) => expect(limitsOf(rules)).toEqual([wanted]));

  it('has one limit for each number of a map', () => {
    const rules = `http-request set-var(req.max) path,map_beg(r.map,20)\nhttp-request set-var(req.now) sc_http_req_rate(0)
      http-request deny if { var(req.max),sub(req.now) lt 0 }`;
    expect(limitsOf(rules, { 'r.map': '/a 5' }).map(([requests]) => requests)).toEqual([5, 20]);
  });
});
