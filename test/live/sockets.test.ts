// Listeners on sockets of their own: QUIC, and several ports that each lead to the same port of a server.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { extension } from '../../src/envoy/resources.js';
import { editHeader } from '../../src/model/statements.js';
import { part } from '../../src/model/values.js';
import { Authority } from '../../src/verify/credentials.js';
import { forward, http, inet, lowered, ORIGINS, pool, rule, server, tcp, tlsContext } from '../envoy/models.js';
import { withRig } from './rig.js';

async function freeUdpPort() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const { port } = socket.address();
  socket.close();
  return port;
}

/** Node has no HTTP/3 client, so a cluster of the same Envoy is made into one. */
function speakHttp3(cluster, authorities) {
  const common_tls_context = { validation_context: { trusted_ca: { inline_string: authorities } } };
  cluster.transport_socket = extension(
    'envoy.transport_sockets.quic',
    'transport_sockets.quic.v3.QuicUpstreamTransport',
    {
      upstream_tls_context: { sni: 'a.test', common_tls_context },
    },
  );
  const options = extension('', 'upstreams.http.v3.HttpProtocolOptions', {
    explicit_http_config: { http3_protocol_options: {} },
  });
  cluster.typed_extension_protocol_options = {
    'envoy.extensions.upstreams.http.v3.HttpProtocolOptions': options.typed_config,
  };
}

test('a QUIC listener shows the certificate for the name, and forwards HTTP/3', () =>
  withRig(async (rig) => {
    const [upstream, port, authority] = [await rig.upstream(), await freeUdpPort(), new Authority()];
    const context = (name, more) =>
      tlsContext(rig.sandbox.write(name, authority.issue([name]).pem + authority.key), more);
    const tls = [context('other.test', { isDefault: true }), context('a.test', { names: ['a.test'] })];
    const steps = [editHeader('set', 'x-protocol', ORIGINS, { value: part('protocol') })];
    const { bootstrap, clusters } = lowered([
      http([rule(forward(pool([server(upstream.port)])), { steps })], { codec: 'http3', addresses: [inet(port)], tls }),
      http([rule(forward(pool([server(port)], { name: 'client' })))], {
        addresses: [{ kind: 'unix', path: rig.socket }],
        proxyProtocol: true,
      }),
    ]);
    speakHttp3(
      clusters.find(({ name }) => name === 'client'),
      authority.pem,
    );
    await rig.run(bootstrap);
    const answer = await rig.send('/a?b', { body: 'text', headers: { host: 'a.test' } });
    expect(answer).toMatchObject({ status: 200, from: upstream.port });
    expect(upstream.seen).toMatchObject([{ url: '/a?b', size: 4, headers: { 'x-protocol': 'HTTP/3' } }]);
  }));

test.each([
  ['HTTP', http, 'http1'],
  ['TCP', tcp, undefined],
])('each port of an %s listener leads to that port of the server', (_, listener, protocol) =>
  withRig(async (rig) => {
    const ports = [(await rig.upstream()).port, (await rig.upstream()).port];
    const to = pool([server(0, { relativePort: true })], { protocol });
    const addresses = ports.map((port) => inet(port, '127.0.0.2'));
    await rig.run(lowered(listener([rule(forward(to))], { addresses })).bootstrap);
    const reached = async (port) => Number(await (await fetch(`http://127.0.0.2:${port}/`)).text());
    for (const port of ports) await expect.poll(() => reached(port), { timeout: 5000 }).toBe(port);
  }),
);
