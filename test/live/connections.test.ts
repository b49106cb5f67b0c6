// Envoy must load every mixture of listeners and pools, and choose among filter chains as the rules say.
import { once } from 'node:events';
import { connect } from 'node:tls';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { holds } from '../../src/model/evaluate-expression.js';
import { ALWAYS, and, not, or } from '../../src/model/logic.js';
import { equals } from '../../src/model/tests.js';
import { concat, literal, part } from '../../src/model/values.js';
import { Authority } from '../../src/verify/credentials.js';
import { validate } from '../../src/verify/validate.js';
import {
  check,
  comesFrom,
  forward,
  http,
  inet,
  log,
  lowered,
  named,
  ORIGINS,
  pool,
  retry,
  rule,
  server,
  tcp,
  tlsContext,
} from '../envoy/models.js';
import { withRig } from './rig.js';

const SEED = Number(process.env.SEED ?? 1);
const any = fc.constantFrom;
const maybe = (...values) => any(undefined, undefined, ...values);

const network = any('127.0.0.0/8', '127.0.5.0/24', '127.0.5.9', '0.0.0.0/0', '::1').map((one) => comesFrom(one));
const name = any(
  named('equals', 'a.test'),
  named('equals', 'x.a.test', 'b.test'),
  named('suffix', '.test'),
  named('suffix', '.a.test'),
  named('prefix', 'x.'),
  named('equals', ''),
);
const atom = fc.oneof(network, name, any(equals(part('alpn'), 'h2')));
const mixed = fc.oneof(
  atom,
  atom.map(not),
  fc.tuple(atom, atom).map(([a, b]) => and(a, not(b))),
  fc.tuple(atom, atom).map(([a, b]) => or(a, b)),
);
const conditions = fc.oneof(...[network, name, mixed].map((one) => fc.array(one, { minLength: 1, maxLength: 4 })));

const upstreamTls = fc.record({
  alpn: any([], ['h2']),
  sni: maybe(literal('a.test'), part('sni')),
  verify: maybe({ authorities: '/none/ca.pem' }, { authorities: '/none/ca.pem', name: literal('a.test') }),
  certificate: maybe({ chain: '/none/c.pem', key: '/none/c.pem' }),
  ciphers: maybe({ list: 'ALL:3DES', origins: [] }),
  maxVersion: maybe('1.1', '1.2'),
  origins: any([]),
});
const servers = fc
  .record({
    address: any(inet(1), inet(2, '::1'), inet(3, 'localhost'), { kind: 'unix', path: '/none/app.sock' }),
    weight: any(0, 1, 1, 7),
    backup: any(false, false, true),
    maxConnections: maybe(5),
    tls: fc.option(upstreamTls, { nil: undefined, freq: 2 }),
    proxyProtocol: maybe(1, 2),
    cookie: maybe('a', 'b'),
    check: maybe({ tls: false, proxyProtocol: false }, { tls: true, proxyProtocol: true, port: 9, host: '127.0.0.2' }),
  })
  .map((more) => server(1, more));
const probe = any(
  { kind: 'tcp', send: '00', expect: ['01'] },
  {
    kind: 'http',
    method: 'POST',
    target: '/',
    headers: [['a', 'b']],
    body: 'x',
    statuses: [[200, 299]],
    bodyContains: 'ok',
  },
);
const pools = fc.record({
  servers: fc.array(servers, { maxLength: 3 }),
  protocol: any('http1', 'http2', 'negotiated'),
  balance: any(
    { kind: 'roundRobin' },
    { kind: 'random' },
    { kind: 'leastConnections' },
    { kind: 'hash', key: part('clientAddress') },
  ),
  backups: any('first', 'all'),
  reuseConnections: fc.boolean(),
  tcpKeepalive: fc.boolean(),
  sourceAddress: maybe('127.0.0.3'),
  slowStartMs: maybe(1000),
  check: fc.option(
    probe.map((one) => check({ probe: one, fall: 2, downIntervalMs: 10 })),
    { nil: undefined, freq: 2 },
  ),
  ejection: maybe({ failures: 2, forMs: 1000, statuses: [] }, { failures: 1, forMs: 0, statuses: [502] }),
  cookie: maybe({
    name: 'c',
    mode: 'insert',
    preserve: true,
    noCache: true,
    postOnly: true,
    attributes: [],
    origins: [],
  }),
  dns: maybe({ nameservers: [{ host: '127.0.0.1', port: 53 }], family: 'v4', addresses: 'all', refreshMs: 0 }),
});
const contexts = fc.subarray([
  tlsContext('/none/a.pem', {
    isDefault: true,
    names: ['a.test'],
    minVersion: '1.0',
    sessionTimeoutMs: 1500,
    alpn: ['h2'],
  }),
  tlsContext('/none/b.pem', { names: ['*.test', 'b.test'], sessionTickets: false }),
  tlsContext('/none/c.pem', {
    names: ['www.*'],
    clientCertificates: { mode: 'ask', authorities: '/none/ca.pem', maxDepth: 2 },
  }),
]);
const listeners = fc.record({
  kind: any('http1', 'auto', 'http3', 'tcp', 'tcp', 'udp'),
  pools: fc.array(pools, { minLength: 1, maxLength: 2 }),
  when: conditions,
  tls: contexts,
  admit: fc.option(
    mixed.map((when) => ({ when, origins: ORIGINS })),
    { nil: undefined, freq: 2 },
  ),
  proxyProtocol: fc.boolean(),
  tcpKeepalive: fc.boolean(),
  maxConnections: maybe(9),
  socket: fc.boolean(),
});

function listenerOf({ kind, pools: given, when, socket, ...more }, at) {
  const isStream = kind === 'tcp' || kind === 'udp';
  const datagrams = kind === 'udp' || kind === 'http3';
  const logs = [log(concat(part('clientAddress'), { kind: 'measure', measure: 'bytesSent' }))];
  const rules = given.map((one, n) =>
    rule(
      forward(pool([], { ...one, protocol: isStream ? undefined : one.protocol }), {
        retry: retry(),
        preferredServers: n ? ['s1'] : [],
      }),
      { when: when[n] ?? ALWAYS, logs },
    ),
  );
  const addresses = [
    inet(2000 + at),
    ...(socket && !datagrams ? [{ kind: 'unix', path: `@socket${at}`, mode: 0o600 }] : []),
  ];
  const tls =
    kind === 'udp'
      ? []
      : kind === 'http3' && !more.tls.length
        ? [tlsContext('/none/a.pem', { isDefault: true })]
        : more.tls;
  return isStream
    ? tcp(rules, { ...more, kind, addresses, tls })
    : http(rules, { ...more, codec: kind, addresses, tls });
}

test('Envoy loads any mixture of listeners and pools', async () => {
  const { bootstrap } = lowered(fc.sample(listeners, { seed: SEED, numRuns: 150 }).map(listenerOf));
  expect(await validate(bootstrap)).toMatchObject({ complaint: undefined, deprecations: [] });
});

test.each(fc.sample(conditions, { seed: SEED, numRuns: 12 }).map((one) => [one]))(
  'the first rule that holds takes a connection (%#)',
  (whens) =>
    withRig(async (rig) => {
      const authority = new Authority();
      const issued = whens.map((_, at) => authority.issue([`rule${at}`]).pem);
      const upstreams = await Promise.all(issued.map((cert) => rig.upstream(undefined, { key: authority.key, cert })));
      const outcome = (at) =>
        at === 1 ? { kind: 'close' } : forward(pool([server(upstreams[at].port)], { protocol: undefined }));
      await rig.start(tcp(whens.map((when, at) => rule(outcome(at), { when }))));

      for (const clientAddress of ['127.0.5.9', '127.0.5.1', '127.0.6.1']) {
        for (const sni of ['', 'a.test', 'x.a.test', 'y.a.test', 'b.test', 'x.other']) {
          const alpn = sni.startsWith('x') ? 'h2' : 'http/1.1';
          const scope = {
            request: { target: '', headers: [], parts: { clientAddress, sni, alpn } },
            world: {},
            assume() {},
          };
          const first = whens.findIndex((when) => holds(when, scope));
          const options = {
            socket: rig.connect(clientAddress),
            servername: sni,
            ALPNProtocols: [...new Set([alpn, 'http/1.1'])],
            rejectUnauthorized: false,
          };
          const socket = connect(options);
          const reached = await once(socket, 'secureConnect').then(
            () => socket.getPeerCertificate().subject.CN,
            () => 'closed',
          );
          socket.destroy();
          expect(reached, JSON.stringify({ whens, clientAddress, sni })).toBe(
            first < 0 || first === 1 ? 'closed' : `rule${first}`,
          );
        }
      }
    }),
);
