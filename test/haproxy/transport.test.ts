import { describe, expect, it } from 'vitest';
import { backend, translated } from './translated.js';

describe('listeners', () => {
  it('groups binds by transport, and leaves IPv4 to its own socket', () => {
    const { listeners } = backend('bind :::80,:81\nbind :443 ssl crt a.pem\nbind :::444').model;
    expect(listeners.map(({ name, addresses, dualStack }) => [name, addresses.length, dualStack])).toEqual([
      ['app-80', 3, false],
      ['app-443', 1, false],
      ['app-444', 1, true],
    ]);
  });

  it('completes TLS from the global section, and mends a broken cipher list', () => {
    const { model, line } =
      translated(`global\ncrt-base /pki\nssl-default-bind-options ssl-min-ver TLSv1.3 no-tls-tickets
      ssl-default-bind-ciphers ECDHE-RSA- AES128-GCM-SHA256 ECDHE-RSA-AES256-GCM-SHA384\nlisten a\nbind :443 ssl crt a.pem ssl-min-ver TLSv1.2`);
    expect(model.listeners[0]?.tls).toMatchObject([
      {
        minVersion: '1.2',
        sessionTickets: false,
        certificates: [{ chain: '/pki/a.pem', key: '/pki/a.pem' }],
        ciphers: { list: 'ECDHE-RSA-AES128-GCM-SHA256:ECDHE-RSA-AES256-GCM-SHA384' },
      },
    ]);
    expect(line('bind-ciphers').code).toBe('broken-list');
  });

  it('gives the names of a crt-list their own client checks', () => {
    const files = { 'certs.lst': '/a.pem\n/b.pem [verify required ca-file /ca.pem] b.test' };
    const tls = translated('listen a\nbind :443 ssl crt-list certs.lst', { files }).model.listeners[0]?.tls;
    expect(tls?.map(({ names, clientCertificates }) => [names, clientCertificates?.mode])).toEqual([
      [[], undefined],
      [['b.test'], 'required'],
    ]);
  });

  const contextsOf = (list) =>
    translated('listen a\nbind :443 ssl crt-list certs.lst', {
      files: { 'certs.lst': list },
    }).model.listeners[0]?.tls.map(({ names, certificates }) => [names, certificates.map(({ chain }) => chain)]);

  it('keeps the names of the first certificate from a later wildcard, and pairs two keys for one name', () => {
    expect(contextsOf('/first.pem admin.a.test\n/ec.pem *.a.test\n/rsa.pem *.a.test')).toEqual([
      [['admin.a.test'], ['/first.pem']],
      [['*.a.test'], ['/ec.pem', '/rsa.pem']],
    ]);
  });

  it('asks Envoy for no verdict on a certificate that the handshake has already judged', () => {
    const { model } = backend(`bind :443 ssl crt a.pem verify optional ca-file ca.pem
      http-request deny unless { ssl_c_used } { ssl_c_verify 0 }\n server s 10.0.0.1:80`);
    expect(JSON.stringify(model)).toContain('certificatePresented');
    expect(JSON.stringify(model)).not.toContain('certificateValid');
  });

  it("compares a field of a certificate's name in its escaped form", () => {
    const { model } = backend(`bind :443 ssl crt a.pem verify required ca-file ca.pem
      http-request deny if { ssl_c_s_dn(O) "Acme, Café" }\n server s 10.0.0.1:80`);
    expect(model.listeners.at(-1).sites[0].logic[0].when.match.texts).toEqual(['Acme\\, Caf\\C3\\A9']);
  });

  it('reads HTTP on a TCP frontend whose backends all do', () => {
    const text =
      'frontend f\nbind :80\ndefault_backend b\nbackend b\nmode http\nhttp-request deny if { path /a }\nserver s 10.0.0.1:80';
    expect(translated(text).fate('/a')).toBe(403);
  });
});

describe('pools', () => {
  it.each([
    ['', undefined],
    ['http-reuse never', true],
    ['option prefer-last-server', true],
  ])('gives each client connections of its own, or warns that it does not: "%s"', (line, own) => {
    const { pool, report } = backend(`${line}\n server s 10.0.0.1:80`);
    expect(pool('app')).toMatchObject({ reuseConnections: true });
    expect(pool('app')?.privateConnections).toBe(own);
    expect(report.notices.some(({ code }) => code === 'shared-connections')).toBe(!own);
  });

  it.each([
    ['', { target: '/shared', statuses: [[200, 200]] }],
    ['option httpchk GET /own', { target: '/own', statuses: [[200, 399]] }],
  ])('takes the check rules of the defaults only with their option: "%s"', (line, probe) => {
    const { pool } =
      translated(`defaults\n mode http\n option httpchk\n http-check send uri /shared\n http-check expect status 200
      listen app\n bind :80\n ${line}\n server s 10.0.0.1:80 check`);
    expect(pool('app')?.check?.probe).toMatchObject(probe);
  });

  it('owns up to a second text that a check expects', () => {
    const { line } = backend(
      'option httpchk\n http-check expect string one\n http-check expect string two\n server s 10.0.0.1:80 check',
    );
    expect([line('string one').verdict, line('string two').verdict]).toEqual(['mapped', 'unmapped']);
  });

  it('lends default-server options to the servers below it', () => {
    const servers = backend(
      'server a 10.0.0.1:1\ndefault-server ssl verify none backup\nserver b 10.0.0.2:1\nserver c 10.0.0.3 no-ssl\nserver d 10.0.0.4:1 disabled',
    ).pool('app')?.servers;
    expect(servers?.map(({ name, tls, backup, relativePort }) => [name, Boolean(tls), backup, relativePort])).toEqual([
      ['a', false, false, undefined],
      ['b', true, true, undefined],
      ['c', false, true, true],
    ]);
  });

  it('reaches no server without the verification that it asks for', () => {
    expect(backend('server a 10.0.0.1:443 ssl').fate('/')).toBe('block');
  });

  it.each([
    ['option httpchk', { method: 'OPTIONS', target: '/', statuses: [[200, 399]] }],
    [
      'option httpchk HEAD /up HTTP/1.1\\r\\nHost:\\ h.test',
      { method: 'HEAD', target: '/up', host: 'h.test', headers: [] },
    ],
    [
      'option httpchk\nhttp-check send meth GET uri /a hdr X-A b\nhttp-check expect status 200-204,404',
      {
        headers: [['x-a', 'b']],
        statuses: [
          [200, 204],
          [404, 404],
        ],
      },
    ],
    ['option httpchk\nhttp-check expect ! rstatus ^5', { statuses: [[200, 499]] }],
    ['option httpchk\nhttp-check expect string ok', { statuses: [[200, 599]], bodyContains: 'ok' }],
    ['option tcp-check\ntcp-check send A\\r\\n\ntcp-check expect binary 2B', { send: '410d0a', expect: ['2b'] }],
    ['option pgsql-check user u', { send: '00000010000300007573657200750000' }],
  ])('%s', (lines, probe) =>
    expect(backend(`${lines}\nserver s 10.0.0.1:1 check`).pool('app')?.check?.probe).toMatchObject(probe),
  );

  it('checks another port in the clear, unless told otherwise', () => {
    const servers = backend(
      'default-server ssl verify none check\nserver a 10.0.0.1:1\nserver b 10.0.0.2:1 port 2\nserver c 10.0.0.3:1 port 2 check-ssl',
    ).pool('app')?.servers;
    expect(servers?.map(({ check }) => check?.tls)).toEqual([true, false, true]);
  });

  it('hashes the key of a stick table, and says so', () => {
    const { pool, line } = backend(
      'stick-table type ip size 1k\nstick on src\nserver a 10.0.0.1:1\nserver b 10.0.0.2:1',
    );
    expect([pool('app')?.balance, line('stick on').verdict]).toEqual([
      { kind: 'hash', key: { kind: 'part', part: 'clientAddress' } },
      'approximated',
    ]);
  });
});
