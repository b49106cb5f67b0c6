import { expect, test } from 'vitest';
import { not, or } from '../../../src/model/logic.js';
import { equals } from '../../../src/model/tests.js';
import { part } from '../../../src/model/values.js';
import { comesFrom, forward, http, inet, lowered, named, ORIGINS, pool, rule, server, tcp } from '../models.js';

const to = (name, when) =>
  rule(forward(pool([server(1)], { name, protocol: undefined })), { name, ...(when && { when }) });
const close = (when) => rule({ kind: 'close' }, { when });
const chains = (listener) =>
  lowered(listener).listener.filter_chains.map(({ filter_chain_match, filters }) => [
    Object.values(filter_chain_match ?? {})
      .flat()
      .map((one) => one.address_prefix ?? one)
      .join(),
    filters[0]?.typed_config.cluster,
  ]);

test('rule order beats the more specific name or network', () => {
  expect(
    chains(
      tcp([
        to('apps', named('suffix', '.apps.test')),
        to('late', named('equals', 'a.apps.test', 'b.test')),
        to('rest'),
      ]),
    ),
  ).toEqual([
    ['*.apps.test', 'apps'],
    ['b.test', 'late'],
    ['', 'rest'],
  ]);
  expect(chains(tcp([close(comesFrom('10.0.0.0/8')), to('late', comesFrom('10.1.0.0/16', '11.0.0.0/8'))]))).toEqual([
    ['10.0.0.0', undefined],
    ['11.0.0.0', 'late'],
  ]);
});

test('an allow list needs no chain for the refused', () => {
  expect(chains(tcp([to('app')], { admit: { when: comesFrom('10.0.0.0/8'), origins: ORIGINS } }))).toEqual([
    ['10.0.0.0', 'app'],
  ]);
});

test('an exception inside a refusal takes a matcher', () => {
  const when = or(comesFrom('10.0.0.1'), not(comesFrom('10.0.0.0/8')));
  const { listener } = lowered(tcp([to('app')], { admit: { when, origins: ORIGINS } }));
  expect(listener.filter_chain_matcher.matcher_list.matchers[0].on_match.action.name).toBe('app');
  expect(listener.filter_chain_matcher.on_no_match).toBeUndefined();
});

test('what cannot be tested on a connection refuses all that it might', () => {
  const untestable = equals(part('certificateSubject'), 'CN=a');
  for (const listener of [
    tcp([close(untestable), to('app')]),
    http([to('app')], { admit: { when: untestable, origins: ORIGINS } }),
  ]) {
    const result = lowered(listener);
    expect(result.listener.filter_chains.flatMap(({ filters }) => filters)).toEqual([]);
    expect(result.blocks).toBe(true);
  }
});

test('the wait for a hello never lets a client past the PROXY protocol', () => {
  const listener = (proxyProtocol) =>
    lowered(tcp([to('a', named('equals', 'a')), to('b')], { inspectTimeoutMs: 500, proxyProtocol })).listener;
  expect(listener(false)).toMatchObject({
    listener_filters_timeout: '0.5s',
    continue_on_listener_filters_timeout: true,
  });
  expect(listener(true).continue_on_listener_filters_timeout).toBeUndefined();
});

test('UDP forwards only what no earlier rule refused', () => {
  const { listener } = lowered(tcp([close(comesFrom('10.0.0.0/8')), to('app')], { kind: 'udp' }));
  const { matcher } = listener.listener_filters[0].typed_config;
  expect(matcher.on_no_match).toBeUndefined();
  expect(matcher.matcher_list.matchers[0].predicate.not_matcher).toBeDefined();
  expect(listener.address.socket_address.protocol).toBe('UDP');
});

test('a socket for both families stands in for the IPv4 one', () => {
  const { listener } = lowered(tcp([to('app')], { addresses: [inet(80, '0.0.0.0'), inet(80, '::')], dualStack: true }));
  expect([listener.address.socket_address, listener.additional_addresses]).toEqual([
    { address: '::', port_value: 80, ipv4_compat: true },
    undefined,
  ]);
});
