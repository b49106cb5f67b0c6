import { describe, expect, it } from 'vitest';
import { frontend, translated } from './translated.js';

describe('ACLs', () => {
  it.each<[acl: string, target: string, headers: Record<string, string>, holds: boolean]>([
    ['path_beg -i /API', '/api/x', {}, true],
    ['path_dir reports', '/a/reports-old', {}, false],
    ['path_reg ^/(?!public)s', '/secret', {}, true],
    ['path_len gt 3', '/abc', {}, true],
    ['url_end .php', '/a?f=b.php', {}, true],
    ['base a.test/x', '/x?y', {}, true],
    ['hdr_dom(x-h) shop.test', '/', { 'x-h': 'eu.shop.test:80' }, true],
    ['hdr_dom(x-h) shop.test', '/', { 'x-h': 'myshop.test' }, false],
    ['hdr(x-h) b', '/', { 'x-h': 'a, b' }, true],
    ['hdr(x-h),lower b', '/', { 'x-h': 'a, B, c' }, true],
    ['req.fhdr(x-h) -m str b', '/', { 'x-h': 'a, b' }, false],
    ['hdr(x-h) -m len 0', '/', {}, false],
    ['hdr(x-h) -- -i', '/', { 'x-h': '-i' }, true],
    ['hdr_cnt(x-h) eq 0', '/', {}, true],
    ['hdr_cnt(x-h) gt 1', '/', { 'x-h': 'a,b' }, true],
    ['hdr_val(x-h) 3:5 9', '/', { 'x-h': '9' }, true],
    ['hdr_val(x-h) gt 5', '/', { 'x-h': '10abc' }, true],
    ['hdr_ip(x-h,-1) 10.0.0.0/8', '/', { 'x-h': '10.1.1.1, 1.1.1.1' }, false],
    ['hdr_ip(x-h,-1) 10.0.0.0/8', '/', { 'x-h': '1.1.1.1, 10.1.1.1:443' }, true],
    ['hdr_ip(x-h) 10.1.1.1', '/', { 'x-h': '1.1.1.1, 10.1.1.1:443, 2.2.2.2' }, true],
    ['hdr(x-h,1) -m ip 10.0.0.0/8', '/', { 'x-h': '::ffff:10.1.1.1' }, true],
    ['hdr_ip(x-h) -m found', '/', { 'x-h': 'unknown' }, false],
    ['src ::/0', '/', {}, true],
    ['src ::ffff:192.0.2.0/120', '/', {}, false],
    ['hdr_len(x-h) gt 5', '/', { 'x-h': '1234567, a' }, true],
    ['hdr(host) -m found', '/', { host: 'unknown.invalid' }, false],
    ['hdr_cnt(host) eq 0', '/', {}, false],
    ['urlp(k) -m bool', '/?k=-1', {}, true],
    ['urlp(k) -m bool', '/?k=0x', {}, false],
    ['urlp_val(k) gt 100', '/?k=+200', {}, true],
    ['url,url_dec -m sub "a+b?c d"', '/a+b?c+d', {}, true],
    ['path,url_dec -m beg /', '/%zz', {}, false],
    ['cook(k) b', '/', { cookie: 'k=a; k=b' }, true],
    ['cook(k) -m found', '/', { cookie: 'k=' }, false],
    ['urlp(k) b', '/?a=1;k=b', {}, true],
    ['urlp(k) -m found', '/?k', {}, false],
    ['query -m found', '/?', {}, true],
    ['ssl_fc', '/', {}, false],
  ])('%s on %s with %j is %s', (acl, target, headers, holds) => {
    expect(frontend(`use_backend other if { ${acl} }`).fate(target, { headers })).toBe(holds ? 'other' : 'site');
  });

  it('ignores case only in the patterns after -i', () => {
    const { fate } = frontend('use_backend other if { hdr(x-h) -f list -i other }', { files: { list: 'Good\n' } });
    expect(['Good', 'good', 'OTHER'].map((text) => fate('/', { headers: { 'x-h': text } }))).toEqual([
      'other',
      'site',
      'other',
    ]);
  });

  it('finds a map entry by the first occurrence of a header', () => {
    const { fate } = frontend('use_backend other if { hdr(x-h),map(m) -m found }', { files: { m: 'a 1\n' } });
    expect(['a, b', 'b, a'].map((text) => fate('/', { headers: { 'x-h': text } }))).toEqual(['other', 'site']);
  });

  it('reads the number at the start of a variable', () => {
    const { fate } = frontend(
      'http-request set-var(txn.n) urlp(n)\n http-request deny if { var(txn.n) -m int gt 100 }',
    );
    expect(['200.5', '20x'].map((text) => fate(`/?n=${text}`))).toEqual([403, 'site']);
  });

  it.each([
    ['method -i post', ['post']],
    ['method -i POST', ['POST']],
    ['method -i Post propfind', ['post', 'PROPFIND']],
    ['method -i -m str post', ['POST', 'post']],
  ])('%s ignores case only among the methods that HAProxy has no number for', (acl, taken) => {
    const { fate, report } = frontend(`use_backend other if { ${acl} }`);
    expect(['POST', 'post', 'PROPFIND'].filter((method) => fate('/', { method }) === 'other')).toEqual(taken);
    expect(report.notices.some(({ code }) => code === 'method-in-lower-case')).toBe(!taken.includes('POST'));
  });

  it('takes lines of one name as alternatives, even below the rule', () => {
    const { fate } = frontend('acl a path /1\nuse_backend other if a\nacl a path -f more.lst', {
      files: { 'more.lst': '# paths\n /2\n' },
    });
    expect(['/1', '/2', '/3'].map((path) => fate(path))).toEqual(['other', 'other', 'site']);
  });

  it('negates the whole condition with unless', () => {
    const { fate } = frontend('http-request deny unless METH_GET { path /a } || { path /b }');
    expect([fate('/a'), fate('/a', { method: 'POST' }), fate('/b', { method: 'POST' })]).toEqual(['site', 403, 'site']);
  });
});

describe('formats', () => {
  const files = { 'm.map': '/a short\n/a/bb long one\n' };

  it.each([
    ['%[path,field(3,/)]', 'bb'],
    ['%[path,field(3,/,0)]', 'bb//c'],
    ['%[path,word(-1,/)]', 'c'],
    ['%[path,word(2,/,2)]', 'bb//c'],
    ['%[path,regsub(/+,-,g),upper]', '-A-BB-C'],
    ['%[path,bytes(1,3)]', 'a/b'],
    ['%[path,map_beg(m.map)]', 'long one'],
    ['%[path,map(m.map,none)]', 'none'],
    ['%[hdr(x-absent),map(m.map,none)]', ''],
    ['%[urlp(q),url_dec]', 'x y'],
    ['%[hdr(x-list)]', '2'],
    ['%[ssl_fc,iif(https,http)]', 'http'],
    ['%[src,ipmask(24)]', '10.1.2.0'],
    ['%[var(txn.none,else)]', 'else'],
    ['%HM:%f:100%%', 'GET:web:100%'],
  ])('%s gives "%s"', (format, wanted) => {
    const { upstream } = frontend(`http-request set-header X-V ${format}`, { files }).ask('/a/bb//c?q=x%20y', {
      headers: { 'x-list': '1, 2' },
      client: '10.1.2.3',
    });
    expect(upstream?.headers?.['x-v']).toBe(wanted);
  });

  it('leaves a variable as it was when the sample is missing', () => {
    const { ask } = frontend(
      'http-request set-var(txn.a) str(old)\nhttp-request set-var(txn.a) hdr(x-a)\nhttp-request set-header X-V %[var(txn.a)]',
    );
    expect(ask('/').upstream?.headers?.['x-v']).toBe('old');
    expect(ask('/', { headers: { 'x-a': 'new' } }).upstream?.headers?.['x-v']).toBe('new');
  });
});

describe('other spellings', () => {
  it.each([
    ['urlp(q) x', '/?a?q=x?b', []],
    ['cook(k) v', '/', [['cookie', 'a=1, k=v']]],
    ['urlp(q),url_dec(1) -m str "c d"', '/?q=c+d', []],
  ] as const)('%s', (acl, target, headers) => {
    const { fate } = frontend(`use_backend other if { ${acl} }`);
    expect([fate(target, { headers }), fate('/')]).toEqual(['other', 'site']);
  });

  it('blocks only the paths that a lost normalizer would change', () => {
    const { fate } = frontend('http-request normalize-uri path-strip-dotdot');
    expect(['/a/../b', '/a/..', '/a/..b', '/a?/../'].map((target) => fate(target))).toEqual([
      'block',
      'block',
      'site',
      'site',
    ]);
  });

  it('deletes headers by a pattern, and keeps one that is set afterwards', () => {
    const { ask } = frontend(
      'http-request set-header X-In-A 1\nhttp-request del-header x-in- -m beg\nhttp-request set-header X-In-B 2',
    );
    const sent = ask('/', { headers: [['x-in-c', '3']] }).upstream?.headers ?? {};
    expect(Object.entries(sent).filter(([name]) => name.startsWith('x-in'))).toEqual([['x-in-b', '2']]);
  });

  it("names the server in a response's header", () => {
    const { ask } = frontend('http-response set-header X-Server %s');
    expect(ask('/').response?.headers).toEqual({ 'x-server': 's' });
  });

  it('owns up to reading whole lines joined, except in a plain test', () => {
    const { line } = frontend(
      'http-request set-header A %[req.fhdr(b)]\nhttp-request deny if { req.fhdr(b) -m str c }',
    );
    expect([line('set-header').code, line('deny').verdict]).toEqual(['joined-lines', 'mapped']);
  });

  it('limits a rate by a hash of the address and the path', () => {
    const { line } = frontend(`stick-table type binary len 20 size 1k store http_req_rate(1m)
      http-request track-sc0 base32+src\nhttp-request deny if { sc_http_req_rate(0) gt 1 }`);
    expect([line('track-sc0').verdict, line('deny').code]).toEqual(['mapped', 'rate-limit']);
  });
});

it('sends an error page without the value that cannot be had', () => {
  const { ask, line } = frontend('http-request deny content-type text/plain lf-string "no %[lua.why]%[path]"');
  expect([ask('/a').response?.body, line('deny').code]).toEqual(['no /a', 'gap-in-page']);
});

it('names the forwarded header as the backend does, even if that only inherits the option', () => {
  const { ask } = translated(
    'defaults\nmode http\noption forwardfor\nfrontend f\nbind :80\noption forwardfor header X-Real-IP\ndefault_backend b\nbackend b\nserver s 10.0.0.1:80',
  );
  expect(Object.keys(ask('/').upstream?.headers ?? {}).filter((name) => name.startsWith('x-'))).toEqual([
    'x-forwarded-for',
  ]);
});
