import { expect, test } from 'vitest';
import { concat, header, literal, part } from '../../../src/model/values.js';
import { forward, http, log, lowered, ORIGINS, pool, retry, rule, server, step, under } from '../models.js';

const app = pool([server(1), server(2)]);
const routed = (...outcomes) =>
  lowered(http(outcomes.map((more, at) => rule(forward(app, more), { when: under(`/${at}`) }))));
const idle = (serverIdleMs, clientIdleMs, more = {}) => ({ serverIdleMs, clientIdleMs, ...more });

test("the usual idle timeout is the listener's, and a shorter one of the upstream is its own", () => {
  const { manager, host } = routed(
    idle(30_000, 30_000),
    idle(1000, 30_000),
    idle(90_000, 30_000),
    idle(undefined, 30_000),
  );
  expect(manager.stream_idle_timeout).toBe('30s');
  expect(
    host.routes.map(({ route }) => [route.timeout, route.idle_timeout, route.retry_policy?.per_try_idle_timeout]),
  ).toEqual([
    ['0s', undefined, undefined],
    ['0s', undefined, '1s'],
    ['0s', '90s', undefined],
    ['0s', '0s', undefined],
  ]);
});

test('the stream outlasts every try that may time out', () => {
  const { manager, host } = routed(idle(10_000, 10_000, { retry: retry({ on: ['reset', 'timeout'] }) }));
  expect([manager.stream_idle_timeout, host.routes[0].route.retry_policy.per_try_idle_timeout]).toEqual(['30s', '10s']);
});

test('a tunnel gets a route of its own only if its timeout differs', () => {
  const routes = (tunnelIdleMs) => routed(idle(1000, 1000, { upgrades: true, tunnelIdleMs })).host.routes;
  expect(routes(1000)).toHaveLength(1);
  expect(routes(9000).map(({ match, route }) => [match.headers?.[0].name, route.idle_timeout])).toEqual([
    ['upgrade', '9s'],
    [undefined, undefined],
  ]);
});

test('a retry policy moves to the virtual host only if no route goes without', () => {
  expect(routed({ retry: retry() }, { retry: retry() }).host.retry_policy.num_retries).toBe(2);
  expect(routed({ retry: retry() }, { retry: retry() }, {}).host.retry_policy).toBeUndefined();
});

test('only the statuses that differ are mapped, a connect timeout first', () => {
  const failures = { noServer: 502, refused: 502, connectTimeout: 504, reset: 502, timeout: 504 };
  const { mappers } = lowered(http([rule(forward(app))], { failures })).manager.local_reply_config;
  expect(mappers.map(({ status_code }) => status_code)).toEqual([504, 502]);
  expect(mappers[1].filter.response_flag_filter.flags).toEqual(['UH', 'UF', 'UC', 'UR']);
});

test('a conditional delay divides its rule', () => {
  const { host } = lowered(http([rule(forward(app), { steps: [step('delay', { ms: 200, when: under('/slow') })] })]));
  expect(
    host.routes.map((route) => [route.match.prefix, route.typed_per_filter_config?.delay.delay.fixed_delay]),
  ).toEqual([
    ['/slow', '0.2s'],
    ['/', undefined],
  ]);
});

test('a zone used with two bursts is reported', () => {
  const zone = { name: 'z', requests: 1, perMs: 10 };
  const limit = (burst) =>
    rule(forward(app), {
      when: under(`/${burst}`),
      steps: [step('rateLimit', { zone, key: header('k'), burst, status: 429 })],
    });
  const { manager, findings } = lowered(http([limit(1), limit(2)]));
  expect(findings).toEqual(['rate-zone-split']);
  const { token_bucket } = manager.http_filters.find(({ name }) => name === 'rate_limit_z').typed_config.descriptors[0];
  expect(token_bucket).toEqual({ max_tokens: 1, tokens_per_fill: 5, fill_interval: '0.05s' });
});

test('statistics open the admin interface on a private socket only', () => {
  const { bootstrap } = lowered(http([rule({ kind: 'statistics', format: 'page' })]));
  expect(bootstrap.admin.address.pipe.mode).toBe(0o600);
  expect(lowered(http([rule(forward(app))])).bootstrap.admin).toBeUndefined();
});

test('a log names whole sites, or the few routes that do not write to it', () => {
  const [main, own] = [log(literal('main')), log(literal('own'))];
  const site = (name, ...logs) => ({
    name,
    hosts: [name],
    origins: ORIGINS,
    logic: logs.map((one, at) => rule(forward(app), { name: `${name}${at}`, when: under(`/${at}`), logs: one })),
  });
  const scopes = (...sites) =>
    lowered(http([], { sites })).manager.access_log.map(
      ({ filter }) => filter?.extension_filter.typed_config.expression,
    );
  expect(scopes(site('a', [main], [main]))).toEqual([undefined]);
  expect(scopes(site('a', [main], [main], []))).toEqual(["!(xds.route_name == 'a2')"]);
  expect(scopes(site('a', [main]), site('b', [main]), site('c', [own]))).toEqual([
    "!(xds.virtual_host_name == 'c')",
    "xds.virtual_host_name == 'c'",
  ]);
});

test('a JSON log that is not one object is written as text, and says so', () => {
  const { manager, findings } = lowered(
    http([rule(forward(app), { logs: [log(concat('a=', part('method')), { escape: 'json' })] })]),
  );
  expect(manager.access_log[0].typed_config.log_format.text_format_source.inline_string).toBe('a=%REQ(:method)%\n');
  expect(findings).toEqual(['log-not-json']);
});
