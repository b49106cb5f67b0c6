// HAProxy: binds, timeouts and the handling of HTTP.
import type { Directive } from '../../model/directive.js';
import { approximated, notNeeded, unmapped, warning } from '../finding.js';

export const CONNECTIONS = {
  optionLost: (name: string) => approximated('option-lost', `Its option "${name}" is not carried over.`),
  unknownOption: (name: string) =>
    approximated(
      'unknown-option',
      `"${name}" is not an option that the translator knows, and is passed over.`,
      'Check its spelling.',
    ),
  bindByName: (host: string) =>
    unmapped('bind-by-name', `Envoy listens on addresses, and "${host}" is a name.`, 'Write the IP address.'),
  restrictedBind: (option: string) =>
    unmapped(
      'restricted-bind',
      `Without "${option}" the address would take other clients too, so Envoy does not listen on it.`,
      'Bind an address that only those clients reach, or waive the line to listen without the option.',
    ),
  sharedAddress: (address: string, { file, line }: Directive) =>
    unmapped(
      'shared-address',
      `${file}:${line} binds ${address} too. The kernel shared its connections out between the two; Envoy gives all to the first.`,
      'Give each frontend an address of its own.',
    ),
  monitorNet: () =>
    unmapped(
      'monitor-net',
      'Clients from this network get no automatic 200.',
      'Write "http-request return status 200" with a condition on src.',
    ),
  httpBehindTcp: () =>
    unmapped(
      'http-behind-tcp',
      'A TCP frontend that also has TCP backends leads here, and on it Envoy does not read HTTP.',
      'Chain that frontend to one in "mode http".',
    ),
  tcpBehindHttp: (name: string) =>
    warning(
      'mode-mismatch',
      `An HTTP frontend uses "${name}", which is not in "mode http". HAProxy refuses that; it is read as an HTTP backend.`,
    ),
  restrictedNames: () =>
    approximated(
      'restricted-names',
      'Headers with an underscore in their name are dropped, and the request goes on. Other unusual names pass.',
    ),
  queueTimeout: () =>
    approximated(
      'queue-timeout',
      'A request that waits for a free connection does so for as long as the server timeout allows.',
    ),
  halfClosed: () =>
    approximated(
      'half-closed',
      'Envoy has no separate timeout for a half-closed connection: it closes HTTP ones at once, and others by the idle timeout.',
    ),
  handshakeTimeout: () =>
    unmapped(
      'handshake-timeout',
      'The TLS handshake has no timeout of its own.',
      'Set transport_socket_connect_timeout on the filter chain.',
    ),
  abortOnClose: () => notNeeded('already-so', 'Envoy always gives up a request whose client has gone.'),
  ignoredProbes: () =>
    notNeeded('already-so', 'Envoy neither answers nor logs an HTTP connection on which nothing is sent.'),
  keepaliveTiming: () =>
    unmapped(
      'keepalive-timing',
      "TCP keepalive probes follow the system's timing.",
      'Set tcp_keepalive on the listener or the cluster.',
    ),
  headerCase: () =>
    unmapped(
      'header-case',
      'Envoy writes header names in lower case.',
      'Set header_key_format in the HTTP/1 protocol options.',
    ),
  protocolDetail: () =>
    unmapped(
      'protocol-detail',
      'Envoy keeps to its own handling of the protocol here.',
      "If a client or server relies on it, see Envoy's HTTP protocol options.",
    ),
  forwardedField: (word: string) =>
    unmapped(
      'forwarded-field',
      `"${word}" is not carried over, so no Forwarded header is added.`,
      'Build the header with http-request add-header.',
    ),
  serverName: () =>
    unmapped(
      'server-name-header',
      "Headers are set before a server is picked, so the server's name is not sent.",
      'For Host, set auto_host_rewrite on the route.',
    ),
  requestCompression: () =>
    unmapped(
      'request-compression',
      'Requests are not compressed.',
      "Set request_direction_config in Envoy's compressor filter.",
    ),
  noGzip: () =>
    unmapped('no-deflate', 'Envoy does not compress with deflate, so responses are sent as they are.', 'Offer gzip.'),
  onlyGzip: () =>
    approximated('no-deflate', 'Only gzip is offered: a client that takes deflate alone gets the response as it is.'),
  typePrefix: (prefix: string, types: readonly string[]) =>
    approximated(
      'type-prefix',
      `Envoy compares whole content types, so "${prefix}" stands for ${types.join(', ') || 'none'}.`,
      'List any others.',
    ),
};
