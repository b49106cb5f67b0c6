// Random conditions and values, lowered to whichever form is plainest, must mean to Envoy what they mean in the model.
import { request } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lower } from '../../src/envoy/bootstrap.js';
import { holds, valueOf } from '../../src/model/evaluate-expression.js';
import { allOf, ALWAYS, and, anyOf, not } from '../../src/model/logic.js';
import { parseNetwork } from '../../src/model/network.js';
import { equals, present, test as ask } from '../../src/model/tests.js';
import { capture, choice, concat, convert, header, literal, lookup, pair, part } from '../../src/model/values.js';
import { Ledger } from '../../src/report/ledger.js';
import { findProgram } from '../../src/verify/programs.js';
import { Sandbox } from '../../src/verify/sandbox.js';

const SEED = Number(process.env.SEED ?? 1);
const word = fc.constantFrom(
  'a',
  'b',
  'A',
  'ab',
  'a.b',
  '/a',
  '/a/',
  '/',
  '7',
  '12',
  'x y',
  "it's",
  '5%',
  'a.test',
  'k=a',
);
const regex = fc.record({
  source: fc.constantFrom('^(a)', '(b)$', '^/(a|b)/?', '(\\d+)', '^([^.]+)\\.', '(a.*)b', '^a|(b)', '^(\\w*)$'),
  ignoreCase: fc.boolean(),
});
const match = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      kind: fc.constantFrom('equals', 'prefix', 'suffix', 'contains'),
      texts: fc.array(word, { minLength: 1, maxLength: 3 }),
      ignoreCase: fc.boolean(),
    }),
  },
  regex.map((one) => ({ kind: 'regex', regex: one })),
  fc.constantFrom(
    { kind: 'range', min: 7, max: 11 },
    { kind: 'range', min: 8, max: Infinity },
    { kind: 'range', min: 5, max: Infinity, lenient: true },
    { kind: 'range', min: -Infinity, max: 7, lenient: true },
    { kind: 'equals', texts: [''], ignoreCase: false },
  ),
);
const pairs = fc
  .constantFrom('first', 'last')
  .chain((pick) =>
    fc.constantFrom(
      pair(header('cookie', 'request', 'all'), { name: 'k', separators: '; ', ignoreCase: false, pick }),
      pair(part('query'), { name: 'k', separators: '&;?', ignoreCase: false, pick }),
      pair(header('cookie', 'request', 'all'), { name: 'k', separators: ';, ', ignoreCase: false, pick }),
      pair(part('query'), { name: 'K', separators: '&', ignoreCase: true, pick }),
    ),
  );
const headers = fc.constantFrom(header('one'), header('two', 'request', 'all'), header('host'));
const parts = fc.constantFrom('path', 'query', 'target', 'querySuffix', 'method', 'hostName').map(part);
const conversion = fc.oneof(
  fc.constantFrom({ kind: 'lower' }, { kind: 'upper' }, { kind: 'length' }, { kind: 'dropPrefix', length: 2 }),
  fc.record({ kind: fc.constant('item'), index: fc.constantFrom(1, 2, -1) }),
  fc.record({
    kind: fc.constant('field'),
    index: fc.constantFrom(1, 2, -1, -2),
    delimiters: fc.constantFrom('/', '.:'),
    skipEmpty: fc.boolean(),
  }),
  fc.record({ kind: fc.constant('substitute'), regex, template: fc.constant(['<', 1, '>']), all: fc.constant(false) }),
);
const network = fc
  .constantFrom('127.0.0.0/24', '127.0.4.0/22', '127.0.5.9')
  .map((text) => ({ kind: 'network', networks: [parseNetwork(text)] }));

/** Each is a pair: the node as it is written, and as the builders fold it. */
const both = (node) => [node, node];
const { value, condition } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(headers, parts, pairs, word.map(literal)).map(both),
    fc.oneof(headers, parts, pairs).map(both),
    fc.tuple(tie('value'), tie('value')).map(([a, b]) => [{ kind: 'concat', parts: [a[0], b[0]] }, concat(a[1], b[1])]),
    fc
      .tuple(tie('value'), conversion)
      .map(([a, how]) => [{ kind: 'convert', input: a[0], conversion: how }, convert(a[1], how)]),
    fc
      .tuple(tie('value'), regex)
      .map(([a, re]) => [{ kind: 'capture', input: a[0], regex: re, group: 1 }, capture(a[1], re, 1)]),
    fc
      .tuple(tie('condition'), tie('value'), tie('value'))
      .map(([c, a, b]) => [{ kind: 'choice', when: c[0], then: a[0], otherwise: b[0] }, choice(c[1], a[1], b[1])]),
    fc
      .tuple(tie('value'), fc.array(fc.record({ match, value: word.map(literal) }), { maxLength: 3 }))
      .map(([a, rows]) => [
        { kind: 'lookup', input: a[0], rows, fallback: literal('b') },
        lookup(a[1], rows, literal('b')),
      ]),
  ),
  condition: fc.oneof(
    { maxDepth: 2 },
    fc
      .tuple(fc.oneof(headers, parts, pairs), match)
      .map(([v, m]) => [{ kind: 'test', value: v, match: m, each: false }, ask(v, m)]),
    fc.tuple(tie('value'), match).map(([v, m]) => [{ kind: 'test', value: v[0], match: m, each: false }, ask(v[1], m)]),
    fc
      .tuple(fc.oneof(pairs, fc.constant(header('two', 'request', 'all'))), match)
      .map(([v, m]) => both(ask(v, m, true))),
    fc
      .oneof(
        fc.oneof(headers, pairs).map(present),
        network.map((m) => ask(part('clientAddress'), m)),
      )
      .map(both),
    tie('condition').map(([a, b]) => [{ kind: 'not', operand: a }, not(b)]),
    fc
      .tuple(fc.constantFrom('and', 'or'), fc.array(tie('condition'), { minLength: 2, maxLength: 3 }))
      .map(([kind, all]) => [
        { kind, operands: all.map(([a]) => a) },
        (kind === 'and' ? allOf : anyOf)(all.map(([, b]) => b)),
      ]),
  ),
}));

const requests = fc.record({
  method: fc.constantFrom('GET', 'DELETE'),
  target: fc
    .tuple(
      fc.constantFrom('/', '/a', '/a/', '/A/b', '/b/12', '//a.b'),
      fc.constantFrom('', '?', '?k=a', '?x=1&k=12;k=b', '?K=ab&k=', '?k'),
    )
    .map((two) => two.join('')),
  host: fc.constantFrom('a.test', 'A.test:80', 'ab.', 'b'),
  one: fc.option(fc.oneof(word, fc.constant('')), { freq: 3 }),
  two: fc.option(fc.constantFrom('a', 'b, a', 'A,12', '7', 'x y,,ab', ''), { freq: 3 }),
  cookie: fc.option(fc.constantFrom('k=a', 'xk=b; k=7', 'k=ab;k=A', 'k=', 'x=1, k = ab ;y=2'), { freq: 3 }),
  client: fc.constantFrom('127.0.0.1', '127.0.5.9', '127.0.8.1'),
});

function send(socketPath, { method, target, client }, sent) {
  return new Promise((resolve, reject) => {
    const createConnection = () => {
      const socket = connect(socketPath);
      socket.write(`PROXY TCP4 ${client} 127.0.0.1 40000 80\r\n`);
      return socket;
    };
    request({ method, path: target, headers: sent, createConnection }, (response) => resolve(response.resume()))
      .on('error', reject)
      .end();
  });
}

function bootstrapFor(cases, path) {
  const ledger = new Ledger();
  const respond = (status, headers = []) => ({ kind: 'respond', status, headers });
  const logic = cases.flatMap(([[, when], [, shown]], line) => {
    const origins = [ledger.enter({ file: 'case', line, column: 1, name: 'case', text: '' })];
    const chosen = equals(header('case'), String(line));
    const rule = (name, condition, status) => ({
      name,
      when: condition,
      steps: [],
      outcome: respond(status, [['value', concat('[', shown, ']')]]),
      origins,
    });
    return [rule('yes', and(chosen, when), 200), rule('no', chosen, 404)];
  });
  const sites = [
    {
      name: 'cases',
      hosts: ['*'],
      logic: [...logic, { name: 'none', when: ALWAYS, steps: [], outcome: respond(500), origins: [] }],
      origins: [],
    },
  ];
  const failures = { noServer: 503, refused: 503, connectTimeout: 503, reset: 503, timeout: 504 };
  const listener = {
    kind: 'http',
    name: 'cases',
    addresses: [{ kind: 'unix', path }],
    proxyProtocol: true,
    tls: [],
    codec: 'http1',
    defaultHost: 'none',
    sites,
    failures,
    origins: [],
  };
  return lower({ listeners: [listener], process: {} }, { lua: true }, ledger);
}

test('Envoy agrees with the model on random expressions', async () => {
  const cases = fc.sample(fc.tuple(condition, value), { seed: SEED, numRuns: 120 });
  await Sandbox.with(async (sandbox) => {
    const socket = `${sandbox.folder}/cases.sock`;
    const config = sandbox.write('envoy.json', JSON.stringify(bootstrapFor(cases, socket)));
    const envoy = sandbox.start(findProgram('envoy'), ['-c', config, '--concurrency', '1', '--disable-hot-restart']);
    while (envoy.isAlive() && !envoy.output().includes('starting workers')) await sleep(50);
    expect(envoy.isAlive(), envoy.output().slice(-1500)).toBe(true);

    for (const [index, [[when], [shown]]] of cases.entries()) {
      for (const one of fc.sample(requests, { seed: SEED + index, numRuns: 8 })) {
        const lines = ['host', 'one', 'two', 'cookie'].flatMap((name) =>
          one[name] === null ? [] : [[name, one[name]]],
        );
        const scope = {
          request: { ...one, headers: lines, parts: { clientAddress: one.client } },
          world: {},
          assume() {},
        };
        const response = await send(socket, one, { ...Object.fromEntries(lines), case: index });
        expect.soft(response.statusCode, JSON.stringify({ when, one })).toBe(holds(when, scope) ? 200 : 404);
        expect.soft(response.headers.value, JSON.stringify({ shown, one })).toBe(`[${valueOf(shown, scope)}]`);
      }
    }
  });
});
