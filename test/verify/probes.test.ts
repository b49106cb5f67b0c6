import { describe, expect, it } from 'vitest';
import { evaluate } from '../../src/model/evaluate.js';
import { matchesText } from '../../src/model/text.js';
import { compile } from '../../src/pipeline.js';
import type { Door } from '../../src/verify/doors.js';
import { curlFor } from '../../src/verify/probes/curl.js';
import { plainProbe, planProbes, unreached } from '../../src/verify/probes/plan.js';
import { requestOf, type Probe } from '../../src/verify/probes/probe.js';
import { replayProbes } from '../../src/verify/probes/replay.js';
import { hitsOf } from '../../src/verify/probes/samples.js';

const SOURCE = `defaults
  mode http
frontend web
  bind :80
  http-request deny if { path_beg /admin } { path_end .php } !{ src 10.0.0.0/8 }
  http-request deny deny_status 429 if { req.cook(tier) -m str free } { url_param(page) -m int gt 99 }
  http-request deny deny_status 410 if { path_reg ^/v[0-9]{2}/(old|older)$ } { hdr(host) -i a.example } METH_POST
  http-request deny deny_status 400 if { path_beg /a } { path_beg /b }
  default_backend app
backend app
  server a app.example:80
  server b spare.example:80 backup
`;

const { model } = compile([{ file: 'proxy', content: SOURCE }], {});
const door: Door = {
  address: { kind: 'inet', host: '0.0.0.0', port: 80 },
  udp: false,
  tls: false,
  proxyProtocol: 'added',
  at: '',
  origin: { file: 'proxy', line: 4, column: 3, name: 'bind', text: 'bind :80' },
};

describe('the probes', () => {
  const probes = planProbes(model, [door], []);

  it('reach every rule that can be reached', () => {
    const trials = probes.map((probe) => ({
      evaluation: probe.listener && evaluate(probe.listener, requestOf(probe)),
    }));
    expect(new Set(trials.map(({ evaluation }) => evaluation?.response?.status))).toEqual(
      new Set([200, 403, 410, 429]),
    );
    expect(
      unreached(model, trials)
        .map(({ line }) => line)
        .filter((line) => line !== 8),
    ).toEqual([]);
  });

  it('lie on both sides of each edge', () => {
    expect(probes.map(({ client }) => client)).toEqual(
      expect.arrayContaining(['10.0.0.0', '10.255.255.255', '11.0.0.0']),
    );
    expect(probes.map(({ target }) => target)).toEqual(
      expect.arrayContaining(['/ADMIN', '/admi', '/?page=99', '/?page=100']),
    );
    expect(new Set(probes.map(({ down }) => down))).toEqual(new Set([undefined, 'primaries', 'all']));
  });

  it('come from loopback where the copy cannot be told of another client', () => {
    const clients = planProbes(model, [{ ...door, proxyProtocol: 'none' }], []).map(({ client }) => client);
    expect(clients.filter((client) => !client.startsWith('127.'))).toEqual([]);
  });
});

it.each(['^/a/[^/]+/\\d{3}$', '(?i)\\.(jpe?g|png)$', '^(?:www\\.)?[[:alpha:]-]+\\.example$'])(
  'has a sample for %s',
  (source) => {
    const match = { kind: 'regex', regex: { source, ignoreCase: false } } as const;
    expect(hitsOf(match).some((text) => matchesText(match, text))).toBe(true);
  },
);

describe('replay', () => {
  const replay = (text: string): Probe[] => replayProbes({ file: 'log', text }, [plainProbe(door, model)]).probes;

  it.each([
    ['http://a.example/x?y', { method: 'GET', target: '/x?y', headers: [['host', 'a.example']] }],
    ['DELETE /x/../y', { method: 'DELETE', target: '/x/../y' }],
    [
      '2001:db8::1 - - [01/Jan/2026:00:00:00 +0000] "POST /x HTTP/1.1" 200 5 "-" "agent"',
      {
        client: '2001:db8::1',
        headers: [
          ['host', 'verify.example'],
          ['user-agent', 'agent'],
        ],
      },
    ],
    [
      'Jan  1 00:00:00 lb haproxy[7]: 192.0.2.4:5123 [01/Jan/2026:00:00:00.000] web app/a 0/0/0/1/1 200 9 - - ---- 1/1/0/0/0 0/0 "GET /z HTTP/1.1"',
      { client: '192.0.2.4', target: '/z' },
    ],
  ])('reads %s', (line, probe) => {
    expect(replay(line)).toMatchObject([probe]);
  });

  it('refuses a file with no request in it', () => {
    expect(() => replay('hello')).toThrow(/^log: no line here/);
  });
});

it('writes a curl command that stays on this machine, whatever the probe holds', () => {
  const headers = [
    ['host', 'a.example'],
    ['x-a', "it's $(x)"],
  ] as const;
  expect(curlFor({ ...plainProbe(door, model), method: 'PUT', target: '/a?b&c', headers })).toBe(
    `curl -i -g --path-as-is --connect-to ::127.0.0.1:80 -X PUT -H 'x-a: it'\\''s $(x)' 'http://a.example/a?b&c'`,
  );
});
