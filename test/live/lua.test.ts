// Generated Lua, run by real Envoy, must mean what the model does.
import { createHash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Compiler } from '../../src/envoy/lua/compiler.js';
import { luaFilter } from '../../src/envoy/lua/filter.js';
import { Script } from '../../src/envoy/lua/script.js';
import { extension } from '../../src/envoy/resources.js';
import { holds, valueOf } from '../../src/model/evaluate-expression.js';
import { parseNetwork } from '../../src/model/network.js';
import { concat, convert, header, literal, pair, part } from '../../src/model/values.js';
import { isCondition, type Expression } from '../../src/model/walk.js';
import { Sandbox } from '../../src/verify/sandbox.js';
import { serve, type Sent } from './served.js';

const SEED = Number(process.env.SEED ?? 1);
const SEPARATOR = '\u001f';

/** Runs `check` with a way to have Envoy work all the nodes out for a request. */
async function inEnvoy(
  nodes: Expression[] | ((sandbox: Sandbox) => Expression[]),
  check: (run: (path: string, sent?: Sent) => Promise<string[]>) => Promise<void>,
) {
  await Sandbox.with(async (sandbox) => {
    const script = new Script();
    const functions = (Array.isArray(nodes) ? nodes : nodes(sandbox)).map((node) => {
      const compiler = new Compiler(script, { normalising: false }, [node]);
      const { text } = compiler.compile(node);
      const result = isCondition(node) ? `(${text}) and "true" or "false"` : `(${text})`;
      return `table.insert(CASES, function(handle)\n${compiler.locals.join('\n')}\nreturn ${result}\nend)`;
    });
    const main = `function envoy_on_request(handle)
      local results = {}
      for at, case in ipairs(CASES) do results[at] = select(2, pcall(case, handle)) end
      handle:respond({ [":status"] = "200" }, table.concat(results, "\\31"))
    end`;
    const manager = extension('http', 'filters.network.http_connection_manager.v3.HttpConnectionManager', {
      stat_prefix: 'lua',
      http_filters: [
        luaFilter('cases', script.write('CASES = {}', ...functions, main)),
        extension('router', 'filters.http.router.v3.Router'),
      ],
      route_config: {},
    });
    const path = `${sandbox.folder}/lua.sock`;
    const listeners = [{ address: { pipe: { path } }, filter_chains: [{ filters: [manager] }] }];
    const send = await serve(sandbox, { static_resources: { listeners } }, path);
    await check(async (target, sent) => (await send(target, sent)).body.split(SEPARATOR));
  });
}

async function compare(
  nodes: Expression[],
  requests: { target: string; headers: Record<string, string | string[]> }[],
) {
  await inEnvoy(nodes, async (run) => {
    for (const { target, headers } of requests) {
      const lines = Object.entries(headers).flatMap(([name, value]) => [value].flat().map((line) => [name, line]));
      const scope = { request: { method: 'GET', target, headers: lines, parts: {} }, world: {}, assume() {} };
      const results = await run(target, { headers });
      nodes.forEach((node, at) => {
        const meant = isCondition(node) ? String(holds(node, scope)) : valueOf(node, scope);
        if (results[at] !== meant) expect(results[at], JSON.stringify({ node, target, headers })).toBe(meant);
      });
      expect(results).toHaveLength(nodes.length);
    }
  });
}

const oneOf = fc.constantFrom;
const joined = (piece, maxLength: number, between = '') =>
  fc.array(piece, { minLength: 1, maxLength }).map((all) => all.join(between));

const { branches } = fc.letrec((tie) => ({
  single: fc
    .tuple(
      oneOf(
        'a',
        'b',
        'A',
        '/',
        '\\.',
        '-',
        '%',
        '\\$',
        '.',
        '\\d',
        '\\w',
        '\\W',
        '\\s',
        '[^/]',
        '[a-c%]',
        '[^\\]^-]',
        '[[:upper:]1]',
      ),
      oneOf('', '', '', '*', '+', '?', '*?', '+?', '??', '{2}', '{1,3}', '{2,}'),
    )
    .map((two) => two.join('')),
  // Engines differ on a repeated group that can match nothing.
  group: fc
    .tuple(
      oneOf('(', '(', '(?:', '(?i:'),
      fc.oneof(tie('branches'), oneOf('a', 'ab|a', 'b+|/')),
      oneOf('', '', '?', '*', '+?', '{2}'),
    )
    .map(([opening, body, times]) => `${opening}${/[*+]/.test(times) ? `[ab/](?:${body})` : body})${times}`),
  term: fc.oneof({ maxDepth: 2 }, tie('single'), tie('single'), tie('single'), tie('group'), oneOf('\\b', 'a', '/')),
  branch: fc.tuple(oneOf('', '^'), joined(tie('term'), 3), oneOf('', '', '$')).map((three) => three.join('')),
  branches: fc.oneof(tie('branch'), tie('branch'), joined(tie('branch'), 2, '|')),
}));
const regex = fc.record({ source: branches, ignoreCase: fc.boolean() });
const noise = joined(oneOf('a', 'a', 'b', 'A', 'B', '/', '.', '-', '%', '$', '1', '_', 'a b', ']'), 7);

test('regexes match, capture and substitute as RE2 does', async () => {
  const input = header('one');
  const nodes = fc
    .sample(regex, { seed: SEED, numRuns: 400 })
    .flatMap((one, at) => [
      { kind: 'test', value: input, match: { kind: 'regex', regex: one }, each: false },
      { kind: 'capture', input, regex: one, group: at % 3 },
      convert(input, { kind: 'substitute', regex: one, template: ['<%', at % 2, '>'], all: at % 4 < 2 }),
    ]);
  const texts = ['', ...fc.sample(noise, { seed: SEED, numRuns: 40 })];
  await compare(
    nodes,
    texts.map((one) => ({ target: '/', headers: { one } })),
  );
});

const word = oneOf(
  'a',
  'b',
  'A',
  'ab',
  '',
  '/a',
  '7',
  '-12',
  'x y',
  '"\\',
  '5%',
  'k=a',
  'end',
  ']]',
  '10.1.2.3',
  'a,b',
);
const networks = fc.array(oneOf('10.0.0.0/8', '10.1.2.2/31', '0.0.0.0/0', '2001:db8::/33', '::1').map(parseNetwork), {
  minLength: 1,
  maxLength: 2,
});
const textMatch = (kind, ignoreCase) =>
  fc.record({ kind, texts: fc.array(word, { minLength: 1, maxLength: 4 }), ignoreCase });
const kinds = oneOf('equals', 'prefix', 'suffix', 'contains');
const networkMatch = networks.map((all) => ({ kind: 'network', networks: all }));
const match = fc.oneof(
  textMatch(kinds, fc.boolean()),
  textMatch(kinds, fc.boolean()),
  networkMatch,
  regex.map((one) => ({ kind: 'regex', regex: one })),
  fc.record({ kind: oneOf('range'), min: oneOf(-12, 5), max: oneOf(7, Infinity), lenient: fc.boolean() }),
);
/** Runs of one kind become tables. */
const rows = fc
  .tuple(kinds, fc.boolean())
  .chain(([kind, folds]) => oneOf(match, networkMatch, textMatch(fc.constant(kind), fc.constant(folds))))
  .chain((one) => fc.array(fc.record({ match: one, value: word.map(literal) }), { minLength: 1, maxLength: 5 }));
const conversion = fc.oneof(
  oneOf('lower', 'upper', 'length', 'base64', 'urlEncode', 'escapePath').map((kind) => ({ kind })),
  fc.record({ kind: fc.constant('dropPrefix'), length: fc.nat(3) }),
  fc.record({ kind: fc.constant('item'), index: oneOf(1, 2, -1, -4) }),
  fc.record({
    kind: fc.constant('field'),
    index: oneOf(1, 2, -1, -2),
    delimiters: oneOf('/', '.:', '%-', ']^'),
    skipEmpty: fc.boolean(),
  }),
  fc.record({ kind: fc.constant('rewriteItems'), regex, template: fc.constant(['<', 1, '>']) }),
  fc.record({ kind: fc.constant('lastAddress'), skipped: networks }),
);
const headers = oneOf(header('one'), header('two'), header('two', 'request', 'all'), header('host'));
const pairs = fc
  .tuple(
    oneOf([header('cookie'), '; '], [header('cookie'), ';, '], [part('query'), '&'], [part('query'), '&;?']),
    fc.boolean(),
    oneOf('first', 'last'),
  )
  .map(([[input, separators], ignoreCase, pick]) => pair(input, { name: 'k', separators, ignoreCase, pick }));
const leaf = fc.oneof(
  headers,
  headers,
  pairs,
  oneOf('path', 'query', 'target', 'querySuffix', 'method', 'hostName').map(part),
  fc.constant(convert(part('query'), { kind: 'urlDecode' })),
);
const { value, condition } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    leaf,
    word.map(literal),
    fc.tuple(tie('value'), tie('value')).map((parts) => ({ kind: 'concat', parts })),
    fc.record({ kind: fc.constant('convert'), input: tie('value'), conversion }),
    fc.record({ kind: fc.constant('convert'), input: leaf, conversion }),
    fc.record({ kind: fc.constant('choice'), when: tie('condition'), then: tie('value'), otherwise: tie('value') }),
    fc.record({ kind: fc.constant('lookup'), input: leaf, rows, fallback: tie('value') }),
  ),
  condition: fc.oneof(
    { maxDepth: 3 },
    fc.record({ kind: fc.constant('test'), value: leaf, match, each: fc.boolean() }),
    fc.record({ kind: fc.constant('test'), value: tie('value'), match, each: fc.constant(false) }),
    fc.record({ kind: fc.constant('present'), value: fc.oneof(headers, pairs) }),
    fc.record({ kind: fc.constant('not'), operand: tie('condition') }),
    fc.record({ kind: oneOf('and', 'or'), operands: fc.array(tie('condition'), { minLength: 2, maxLength: 3 }) }),
  ),
}));
const addresses = oneOf(
  '10.1.2.3',
  '9.9.9.9, 10.1.2.4:80',
  '[2001:db8::7]:1, ::1',
  'junk, 10.0.0.1',
  '::ffff:10.1.2.2',
  '2001:db8:8000::',
);
const requests = fc.record({
  target: fc
    .tuple(
      oneOf('/', '/a', '/A/b.c', '//a-b%'),
      oneOf('', '?', '?k=a', '?x=1&k=12;k=b', '?K=ab&k=', '?k', '?a%0Ab%2c%zz'),
    )
    .map((two) => two.join('')),
  headers: fc.record(
    {
      host: oneOf('a.test', 'A.test:80', 'ab.', '[::1]:80'),
      one: fc.oneof(word, addresses, noise),
      two: fc.oneof(oneOf('b , a', 'A,12', 'x y,,ab,', ''), addresses, fc.constant(['7', 'a, b'])),
      cookie: oneOf('k=a', 'xk=b; k=7', 'K=ab;k=A;  k=b', 'k=', 'k'),
    },
    { requiredKeys: ['host'] },
  ),
});

test('values and conditions come out as in the model', async () => {
  await compare(
    fc.sample(fc.oneof(value, condition), { seed: SEED, numRuns: 700 }),
    fc.sample(requests, { seed: SEED, numRuns: 60 }),
  );
});

test('an expression with hundreds of shared operands fits the limits of Lua', async () => {
  let grown = header('one');
  for (let step = 0; step < 300; step++) {
    const when = {
      kind: 'test',
      value: grown,
      match: { kind: 'suffix', texts: [String(step % 7)], ignoreCase: false },
      each: false,
    };
    grown = { kind: 'choice', when, then: concat(grown, String((step + 1) % 7)), otherwise: grown };
  }
  await inEnvoy([grown], async (run) => {
    expect((await run('/', { headers: { one: '0' } }))[0]).toBe('0123456'.repeat(43));
  });
});

test('a regex that would backtrack for ever answers at once', async () => {
  const nodes = ['^(a+)+$', '.*a.*a.*a.*a.*b'].map((source) => ({
    kind: 'capture',
    input: header('one'),
    regex: { source, ignoreCase: false },
    group: 0,
  }));
  await inEnvoy(nodes, async (run) => {
    expect(await run('/', { headers: { one: `${'a'.repeat(8000)}!` } })).toEqual(['', '']);
  });
});

test('each kind of password admits its own and nothing else', async () => {
  const long = 'p'.repeat(70);
  const salted = Buffer.concat([createHash('sha1').update('meadow\0\xff', 'latin1').digest(), Buffer.from([0, 255])]);
  const accounts = [
    ['ann', 'sha1', 'CEo1Ae3vaEXy8eQZjsOiuBz1xrw=', 'sesame'],
    ['bob', 'plain', 'b:ö:b', 'b:ö:b'],
    ['end', 'plain', long, long],
    ['cyd', 'apr1', '$apr1$Qx3vT9aB$p46h1hm/t1/Wahy9vnP24.', 'orchard'],
    ['dee', 'ssha', salted.toString('base64'), 'meadow'],
    ['eve', 'crypt', 'k9FS.55zUDtSc', 'marble'],
    ['fay', 'crypt', '$2y$05$abcdefghijklmnopqrstuuylV4zrGotYd97s7j2m7qwtEu1PM59bG', 'thistle'],
  ];
  const users = [...accounts, ['gus', 'crypt', '*0'], ['hal', 'apr1', '$apr1$broken']].map(
    ([name, scheme, secret]) => ({ name, scheme, secret }),
  );
  await inEnvoy([{ kind: 'authenticated', users }, part('basicUser')], async (run) => {
    const login = (text: string, scheme = 'Basic') =>
      run('/', { headers: { authorization: `${scheme} ${Buffer.from(text).toString('base64')}` } });
    for (const [name, scheme, secret, password] of accounts) {
      expect(await login(`${name}:${password}`, 'basic')).toEqual(['true', name]);
      for (const wrong of ['', `x${password}`, `${password}\0x`, ...(scheme === 'plain' ? [] : [secret])])
        expect(await login(`${name}:${wrong}`)).toEqual(['false', name]);
    }
    for (const text of ['gus:*0', 'gus:x', 'hal:', 'zed:sesame', 'ann']) expect((await login(text))[0]).toBe('false');
    expect(await login('ann:sesame', 'Bearer')).toEqual(['false', '']);
    expect(await run('/')).toEqual(['false', '']);
  });
});

test('files and folders are told apart', async () => {
  const nodes = (sandbox: Sandbox) => {
    sandbox.write('a file', '');
    mkdirSync(`${sandbox.folder}/folder`);
    const path = concat(sandbox.folder, convert(part('path'), { kind: 'urlDecode' }));
    return ['file', 'folder', 'any'].map((as) => ({ kind: 'exists', path, as }));
  };
  await inEnvoy(nodes, async (run) => {
    expect(await run('/a%20file')).toEqual(['true', 'false', 'true']);
    expect(await run('/folder')).toEqual(['false', 'true', 'true']);
    for (const path of ['/none', '/a%20file/', '/a%20file%00.css'])
      expect(await run(path)).toEqual(['false', 'false', 'false']);
  });
});

test('a share keeps each key on one side, and times are offset', async () => {
  const shares = [10, 30, 50, 70, 90].map((percent) => ({ kind: 'share', key: header('one'), percent }));
  const time = { kind: 'time', format: '%Y-%m-%dT%H:%M:%S.%3fZ', utc: true, offsetSeconds: 86_400 };
  await inEnvoy([...shares, { kind: 'share', percent: 25 }, time], async (run) => {
    const answers: string[][] = [];
    for (let key = 0; key < 300; key++) answers.push(await run('/', { headers: { one: `user ${key}` } }));
    [10, 30, 50, 70, 90, 25].forEach((percent, at) => {
      expect(Math.abs(answers.filter((one) => one[at] === 'true').length / 3 - percent)).toBeLessThan(15);
    });
    const again = await run('/', { headers: { one: 'user 7' } });
    expect(again.slice(0, 5)).toEqual(answers[7].slice(0, 5));
    expect(Math.abs(Date.parse(again[6]) - Date.now() - 86_400_000)).toBeLessThan(60_000);
  });
});
