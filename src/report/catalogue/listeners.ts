import { approximated, difference, unmapped } from '../finding.js';

export const LISTENERS = {
  untestableAdmission: () =>
    unmapped(
      'untestable-admission',
      'Envoy cannot test this when it accepts a connection, so it closes every connection that this might refuse.',
      'Restrict the rule to addresses, ports and the TLS server name, or waive it.',
    ),
  streamStep: () =>
    unmapped(
      'stream-step',
      'Envoy cannot do this to a TCP or UDP session; sessions go on without it.',
      "For a limit on new connections from all clients together, add Envoy's network local_ratelimit filter.",
    ),
  dynamicStream: () =>
    unmapped(
      'dynamic-stream',
      'The destination is computed for each session, which is carried for HTTP only, so these sessions are closed.',
      "List the possible destinations in a map, or use Envoy's sni_dynamic_forward_proxy filter.",
    ),
  streamHashKey: () =>
    approximated(
      'stream-hash-key',
      "For TCP and UDP, Envoy hashes the client's whole address instead of this pool's key.",
    ),
  noStreamFailover: () =>
    approximated(
      'no-stream-failover',
      "Nothing marks this pool's servers as down, so a TCP connection that fails is not moved to a backup, or off the server that its hash names.",
      'Give the servers health checks or a limit on failures.',
    ),
  udpProxyProtocol: () =>
    unmapped(
      'udp-proxy-protocol',
      'Envoy sends no PROXY protocol header over UDP.',
      'Have the upstream accept plain datagrams.',
    ),
  datagramOptions: () =>
    approximated(
      'datagram-options',
      'On UDP, Envoy neither limits the number of sessions nor reads a PROXY protocol header.',
    ),
  udpFailover: () =>
    difference(
      'udp-failover',
      'Envoy does not notice that a UDP server fails to answer, and keeps sending it its share.',
    ),
  refusalsNotLogged: () => difference('refusals-not-logged', 'A TCP or UDP session that is refused is not logged.'),
  silentClients: () =>
    difference(
      'silent-clients',
      'On a listener that reads both a PROXY protocol header and a TLS hello, a client that sends nothing after the header is closed when the wait ends.',
    ),
  connectionLimit: () =>
    difference(
      'connection-limit',
      'At a connection limit Envoy closes new connections, rather than leaving them to wait in the backlog.',
    ),
};
