import { describe, expect, test } from 'vitest';
import { and, not } from '../../../src/model/logic.js';
import { stock } from '../../../src/model/statements.js';
import { equals } from '../../../src/model/tests.js';
import { concat, header, literal, part } from '../../../src/model/values.js';
import { forward, http, lowered, ORIGINS, pool, rule, server, step, under } from '../models.js';

const APP = pool([server(9001)]);
const filterNames = ({ manager }) => manager.http_filters.map(({ name }) => name).slice(0, -1);
const configOf = ({ manager }, wanted: string) => manager.http_filters.find(({ name }) => name === wanted).typed_config;
const user = (name: string, scheme: string, secret: string) => ({ name, scheme, secret, origin: ORIGINS[0] });
const [CLEAR, BCRYPT] = [user('ann', 'plain', 'sesame'), user('fay', 'crypt', '$2y$05$abc')];
const CHALLENGE = { kind: 'respond', status: 401, headers: [['www-authenticate', literal('Basic realm="Staff"')]] };
const behind = (outcome, ...users) => [
  rule(outcome, { when: and(under('/staff'), not({ kind: 'authenticated', users })) }),
  rule(forward(APP)),
];

describe('scripts', () => {
  test('a password is checked only for the requests that its rule can take, and an error denies', () => {
    const result = lowered(http([rule(forward(APP), { when: under('/staff/public') }), ...behind(CHALLENGE, BCRYPT)]));
    const source = configOf(result, 'compute').default_source_code.inline_string.replace(/\s+/g, ' ');
    expect(source).toContain(
      'starts(path, "/staff") and not starts(path, "/staff/public") and not logs_in(handle, USERS)',
    );
    expect(source).toContain('must(compute, handle) handle:clearRouteCache()');
    expect(result.findings).toContain('crypt-hash');
  });

  test('routes with the same edit share one script, which cannot re-route', () => {
    const dropsQuery = forward(APP, { querySuffix: literal('') });
    const result = lowered(http([rule(dropsQuery, { when: under('/a') }), rule(dropsQuery)]));
    const { source_codes, clear_route_cache } = configOf(result, 'edit_request');
    expect([Object.keys(source_codes), clear_route_cache]).toEqual([['rule'], false]);
    expect(result.host.routes.map((route) => route.typed_per_filter_config.edit_request.name)).toEqual([
      'rule',
      'rule',
    ]);
  });

  test('each site runs only what it needs', () => {
    const logic = [
      rule(stock(503), { when: { kind: 'exists', path: literal('/closed'), as: 'file' } }),
      rule(forward(APP)),
    ];
    const site = (name: string, rules) => ({ name, hosts: [name], logic: rules, origins: ORIGINS });
    const { manager } = lowered(
      http([], { sites: [site('a', logic), site('b', logic), site('*', [rule(forward(APP))])] }),
    );
    expect(manager.route_config.virtual_hosts.map((host) => host.typed_per_filter_config?.compute?.name)).toEqual([
      'a',
      'a',
      undefined,
    ]);
  });
});

describe('logins', () => {
  test('a plain challenge is the native filter, with a hash for the password', () => {
    const result = lowered(http(behind(CHALLENGE, CLEAR)));
    expect(filterNames(result)).toEqual(['credentials', 'basic_auth']);
    expect(configOf(result, 'basic_auth').users.inline_string).toBe('ann:{SHA}CEo1Ae3vaEXy8eQZjsOiuBz1xrw=\n');
    expect(result.notices).not.toContain('holds-passwords');
  });

  test('any other use of a clear password is owned up to', () => {
    expect(lowered(http(behind(stock(403), CLEAR))).notices).toContain('holds-passwords');
  });

  test('without Lua, users with other hashes are locked out and the rest still log in', () => {
    const result = lowered(http(behind(CHALLENGE, CLEAR, BCRYPT)), { lua: false });
    expect(configOf(result, 'basic_auth').users.inline_string).not.toContain('fay');
    expect([result.findings, result.blocks]).toEqual([['hash-needs-lua'], true]);
  });
});

describe('without Lua', () => {
  test('a checker that ext_authz cannot ask blocks', () => {
    const request = { pool: APP, target: concat('/check', part('path')), headers: [], onlyOwnHeaders: false };
    const { host, findings } = lowered(http([rule(forward(APP), { steps: [step('ask', { request })] })]), {
      lua: false,
    });
    expect(host.routes.map((route) => route.direct_response)).toEqual([{ status: 503 }]);
    expect(findings).toContain('cannot-ask');
  });

  test('an error page with rules of its own is reported, and blocks nothing', () => {
    const logic = [rule(stock(404), { when: equals(header('accept'), 'a') }), rule(forward(APP))];
    const recoveries = [{ statuses: [502], catchesUpstream: false, logic, status: 'own', origins: ORIGINS }];
    const result = lowered(http([rule(forward(APP), { recoveries })]), { lua: false });
    expect([filterNames(result), result.findings, result.blocks]).toEqual([[], ['page-lost'], false]);
  });
});

test('an error page for an error that the rule cannot meet costs nothing', () => {
  const recoveries = [
    { statuses: [404], catchesUpstream: false, logic: [rule(forward(APP))], status: 'own', origins: ORIGINS },
  ];
  expect(lowered(http([rule(forward(APP), { recoveries })])).bootstrap).toEqual(
    lowered(http([rule(forward(APP))])).bootstrap,
  );
});
