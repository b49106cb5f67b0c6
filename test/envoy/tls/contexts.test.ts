import { expect, test } from 'vitest';
import { literal } from '../../../src/model/values.js';
import { forward, http, lowered, ORIGINS, pool, rule, server, tlsContext, under } from '../models.js';

const OK = rule({ kind: 'respond', status: 200, headers: [] });
const withTls = (tls, more = {}, rules = [OK]) => lowered(http(rules, { tls, ...more }));
const parameters = (more) => {
  const { listener, findings } = withTls([tlsContext('a.pem', { isDefault: true, ...more })]);
  return { ...listener.filter_chains[0].transport_socket.typed_config.common_tls_context.tls_params, findings };
};
const files = (chain) =>
  chain.transport_socket.typed_config.common_tls_context.tls_certificates.map((one) => one.private_key.filename);

test('old versions get suites that they can use', () => {
  expect(parameters({ minVersion: '1.0' }).cipher_suites).toContain('ECDHE-RSA-AES128-SHA');
  expect(parameters({}).cipher_suites).toBeUndefined();
});

test('a list with nothing that Envoy has admits no more than it did', () => {
  expect(parameters({ ciphers: { list: 'DHE-RSA-AES128-SHA', origins: ORIGINS } })).toMatchObject({
    tls_minimum_protocol_version: 'TLSv1_3',
    findings: ['no-cipher-suite'],
  });
});

test('curves are spelled as Envoy spells them, and the rest reported', () => {
  expect(parameters({ curves: { names: ['X448', 'secp384r1'], origins: ORIGINS } })).toMatchObject({
    ecdh_curves: ['P-384'],
    findings: ['curves-lost'],
  });
});

test('contexts that are alike share a chain, and one chain needs no inspector', () => {
  const { listener } = withTls([
    tlsContext('a.pem', { names: ['a.test'] }),
    tlsContext('a.pem', { names: ['b.test'], isDefault: true }),
  ]);
  expect(listener.filter_chains).toHaveLength(1);
  expect(listener.listener_filters).toBeUndefined();
});

test('names choose among chains, and without a default others are refused', () => {
  const { listener } = withTls([
    tlsContext('a.pem', { names: ['*.test'] }),
    tlsContext('b.pem', { names: ['b.test'] }),
  ]);
  const chosen = listener.filter_chains.map((chain) => [chain.filter_chain_match.server_names, files(chain)]);
  expect(chosen).toEqual([
    [['b.test'], ['b.pem']],
    [['*.test'], ['a.pem']],
  ]);
});

test('hundreds of sites share one chain, but never with one that checks clients', () => {
  const sites = Array.from({ length: 200 }, (_, n) =>
    tlsContext(`${n}.pem`, { names: [`${n}.test`], isDefault: n === 7 }),
  );
  const strict = tlsContext('strict.pem', {
    names: ['strict.test'],
    clientCertificates: { mode: 'required', authorities: 'ca.pem' },
  });
  const rules = sites.map((_, n) => ({ ...OK, when: under(`/${n}/`) }));
  const { listener, notices } = withTls([...sites, strict], {}, rules);
  expect(listener.filter_chains.map((chain) => [files(chain)[0], files(chain).length])).toEqual([
    ['strict.pem', 1],
    ['7.pem', 200],
  ]);
  expect(notices).toContain('certificates-by-own-names');
});

test('HTTP/3 is refused for names that check client certificates', () => {
  const strict = tlsContext('a.pem', {
    isDefault: true,
    clientCertificates: { mode: 'required', authorities: 'ca.pem' },
  });
  const { listener, findings } = withTls([strict], { codec: 'http3' });
  expect(listener).toBeUndefined();
  expect(findings).toContain('quic-client-certificates');
});

test('upstream TLS goes up to 1.3, and checks an address as an address', () => {
  const tls = { alpn: [], verify: { authorities: 'ca.pem', name: literal('10.0.0.1') }, origins: ORIGINS };
  const { clusters, ledger } = lowered(http([rule(forward(pool([server(1, { tls })])))]));
  expect(clusters[0].transport_socket.typed_config.common_tls_context).toMatchObject({
    tls_params: { tls_maximum_protocol_version: 'TLSv1_3' },
    validation_context: { match_typed_subject_alt_names: [{ san_type: 'IP_ADDRESS', matcher: { exact: '10.0.0.1' } }] },
  });
  expect([...ledger.runtimeFiles.keys()]).toEqual(['ca.pem']);
});
