// HAProxy: the settings of the process, of listeners and of pools.
import type { Directive } from '../../model/directive.js';
import { approximated, notNeeded, unmapped, warning } from '../finding.js';

const PROCESS = {
  process: () => notNeeded('process', 'It is about how the HAProxy process runs, not about traffic.'),
  tuning: () => notNeeded('tuning', "It tunes HAProxy's own workings."),
  label: () => notNeeded('label', 'It only names or describes something.'),
  environment: () => notNeeded('environment', 'The variables were filled in during translation.'),
  servesAnother: () => notNeeded('serves-another', 'It only tunes a feature that is reported on its own line.'),
  runtimeApi: () =>
    unmapped(
      'runtime-api',
      "Envoy has no socket that takes HAProxy's commands.",
      "Turn on Envoy's admin interface with --admin ADDRESS, and port the scripts that use the socket.",
    ),
  drainTime: () =>
    unmapped(
      'drain-time',
      'How long Envoy takes to stop is not part of its configuration.',
      'Start it with --drain-time-s and --parent-shutdown-time-s.',
    ),
  savedState: () =>
    unmapped(
      'saved-state',
      'Envoy saves no state of servers: after a restart it checks them afresh.',
      'Take a server out by removing it from the configuration.',
    ),
  loadLimit: () =>
    unmapped(
      'load-limit',
      'This protection against load is lost.',
      "Add Envoy's local_ratelimit or connection_limit network filter.",
    ),
  lua: () =>
    unmapped(
      'lua-script',
      "Envoy cannot run HAProxy's Lua scripts. The rules that call this one are reported on their own lines.",
      "Port it to Envoy's Lua filter.",
    ),
  peers: () =>
    unmapped(
      'peers',
      'Envoy shares no tables with other proxies.',
      'Use a rate limit service for shared counts. Stickiness by hash needs no sharing.',
    ),
  mail: () => unmapped('mail', 'Envoy sends no mail.', "Alert on Envoy's metric cluster.NAME.membership_healthy."),
  program: () => unmapped('program', 'Envoy starts no other programs.', 'Run it as a service of its own.'),
  tracing: () => unmapped('tracing', 'Requests are not traced.', "Configure Envoy's OpenTelemetry tracer."),
  acme: () => unmapped('acme', 'Envoy does not order certificates.', 'Run an ACME client beside it.'),
  fastCgi: () => unmapped('fastcgi', 'Envoy has no FastCGI.', 'Put an HTTP server in front of the application.'),
};

const CONNECTIONS = {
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

const TLS = {
  noDhe: () => notNeeded('no-dhe', 'It only serves DHE suites, which Envoy does not have.'),
  tlsDetail: () =>
    unmapped(
      'tls-detail',
      'Envoy keeps to its own defaults for this part of TLS.',
      'If it matters, set the like in the TLS context by hand.',
    ),
  chainAsGiven: () =>
    approximated(
      'chain-as-given',
      'Envoy sends each chain as its file has it, and loads no file beside it but the key.',
    ),
  noDefaultAlpn: () =>
    warning(
      'no-default-alpn',
      'A TLS bind with no "alpn" offers no HTTP/2, as up to HAProxy 2.7. For a later version, pass --env HAPROXY_BRANCH=2.8 or the like.',
    ),
  noEarlyData: () =>
    approximated('no-early-data', 'Envoy uses no early data, so a resumed connection takes one more round trip.'),
  brokenList: () =>
    approximated(
      'broken-list',
      'A stray space breaks the list. It is read as if the space were not there.',
      'Remove the space.',
    ),
  fixedSuites: () =>
    approximated(
      'fixed-suites',
      "Envoy's TLS 1.3 suites cannot be chosen: AES-128-GCM, AES-256-GCM and ChaCha20 are all on.",
    ),
  ignoredErrors: (lenient: boolean) =>
    approximated(
      'ignored-errors',
      lenient
        ? 'No bad certificate fails the handshake, whatever is wrong with it; ssl_c_verify still tells.'
        : 'A certificate with one of the ignored errors fails the handshake.',
    ),
  negativeFilter: () =>
    approximated('negative-filter', 'A name that a "!" filter leaves out still gets the certificate of the wildcard.'),
  unreadCertificate: (path: string) =>
    unmapped(
      'unread-certificate',
      `The names in ${path} choose its options, and it is not on this machine, so it is not served.`,
      `Pass --map-path ${path}=FILE, or write its names in the list.`,
    ),
  notStrict: () =>
    approximated(
      'not-strict',
      'The certificates are not on this machine, so their names are unknown, and a client that asks for another name gets the first.',
      'Say where they are, with --map-path or --root.',
    ),
  unlistedFolder: (path: string, standIn: string) =>
    approximated(
      'unlisted-folder',
      `Envoy needs each certificate by name, and none is in ${path} on this machine, so only ${standIn} is served.`,
      `Pass --map-path ${path}=DIR.`,
    ),
  computedSni: () =>
    unmapped(
      'computed-sni',
      'Its SNI rests on a variable, or on something that Envoy cannot compute.',
      'Send a fixed name, or req.hdr(host).',
    ),
  unverifiedCheck: () =>
    approximated('unverified-check', 'Its checks use TLS, but verify no certificate and show none.'),
};

const POOLS = {
  disabledServer: () =>
    approximated('disabled-server', 'The server gets no traffic, as before, and cannot be enabled while Envoy runs.'),
  serviceRecords: () =>
    unmapped(
      'service-records',
      'Envoy does not look up SRV records.',
      'Write a name that has A records and a port, or feed the endpoints in by EDS.',
    ),
  originalDestination: () =>
    unmapped(
      'original-destination',
      'It connects to an address that only the request or connection gives.',
      "Use an ORIGINAL_DST cluster, or Envoy's dynamic_forward_proxy filter.",
    ),
  everyAddress: (count: number) =>
    approximated('every-address', `Every address of the name is a server, even if there are more than ${count}.`),
  sharedByPool: (what: string, first: string) =>
    approximated('shared-by-pool', `A cluster has one ${what} for all servers, so this one takes that of ${first}.`),
  plainProxyHeader: () =>
    approximated('plain-proxy-header', 'The PROXY header has the addresses, and nothing about TLS.'),
  fixedLimit: () => approximated('fixed-limit', "Each server's limit is its maxconn at any load."),
  keptByBackend: () =>
    approximated(
      'kept-by-backend',
      'Connections to servers stay open unless the backend has this option too.',
      'Repeat it in the backend.',
    ),
  neverReused: () =>
    approximated(
      'never-reused',
      'Each request gets a new connection, even from one client, which breaks NTLM.',
      'Set connection_pool_per_downstream_connection on the cluster.',
    ),
  junkRetry: () =>
    approximated('junk-retry', 'An empty response is retried too: Envoy does not tell it from a broken one.'),
  firstServerRule: () =>
    approximated(
      'first-server-rule',
      'When this server is down the request is balanced, and later use-server rules are not tried.',
    ),
  otherHash: () =>
    approximated(
      'other-hash',
      "A key keeps its server, but Envoy's hash is not HAProxy's, so most keys move once, at the changeover.",
    ),
  rdpCookie: () =>
    approximated('rdp-cookie', 'Envoy does not read RDP cookies, and hashes the client address instead.'),
  computedKey: () =>
    unmapped(
      'computed-key',
      'Its key rests on a variable, or on something that Envoy cannot compute, so requests are not pinned.',
      'Put the key in a header, and hash that.',
    ),
  firstAsRoundRobin: () =>
    approximated('balance-first', 'The servers share the traffic evenly, and are not filled one after the other.'),
  balanceByHash: () =>
    approximated('balance-by-hash', 'New clients are placed by the hash that stands in for the stick table.'),
  balanceDetail: () =>
    unmapped(
      'balance-detail',
      'This refinement of the balancing is not carried over.',
      "See the cluster's load balancing policy.",
    ),
  stickByHash: () =>
    approximated(
      'stick-by-hash',
      'A hash of the key stands in for the table. A client keeps its server, but goes back to it after an outage, and may move when servers are added.',
    ),
  stickAlways: () =>
    approximated('stick-always', 'Its condition is dropped: every request that has the key is pinned.'),
  stickLost: () =>
    unmapped(
      'stick-lost',
      'Envoy keeps no table of keys, so requests are not pinned by this one.',
      "Use cookie persistence, or Envoy's stateful_session filter.",
    ),
  dynamicCookie: () =>
    approximated(
      'dynamic-cookie',
      "The cookie holds the server's name, so cookies that HAProxy issued are replaced, and their clients balanced anew once.",
    ),
  datedCookie: () =>
    approximated(
      'dated-cookie',
      'The cookie has no dates: it never lapses, and a client with a dated one is balanced anew once.',
    ),
  persistenceDetail: () =>
    unmapped(
      'persistence-detail',
      'This form of persistence is not carried over.',
      "Use a cookie with a value for each server, or Envoy's stateful_session filter.",
    ),
  resolverDetail: () =>
    approximated(
      'resolver-detail',
      'Envoy retries lookups by its own timing, keeps the last addresses while they fail, and drops them once the name is gone.',
    ),
  nameserverByName: () =>
    unmapped('nameserver-by-name', 'Envoy needs the IP address of a name server.', 'Write the address.'),
  listedNameservers: () =>
    approximated('listed-nameservers', 'Only the listed name servers are asked, and not those of resolv.conf as well.'),
};

const CHECKS = {
  tracked: () =>
    approximated(
      'tracked',
      'The tracked server is checked a second time for this one, so the two may differ for a moment.',
    ),
  observed: () =>
    approximated('observed', 'Errors in traffic take the server out for a fixed time, whatever on-error says.'),
  greetingOnly: () => approximated('greeting-only', "The check passes on the server's greeting, whatever follows it."),
  connectOnly: () => approximated('connect-only', 'The check only connects.'),
  externalCheck: () =>
    unmapped(
      'external-check',
      'Envoy runs no command as a check, and only connects.',
      'Serve the result of the command over HTTP, and check that.',
    ),
  disableOn404: () =>
    approximated('disable-on-404', 'A 404 fails the check, so clients that stick to the server are moved too.'),
  computedCheck: () =>
    unmapped(
      'computed-check',
      "Envoy's checks send fixed content, so this is left out of them.",
      'Write the values out.',
    ),
  expectation: () =>
    unmapped(
      'expectation',
      "Envoy's checks look only for statuses and fixed text, so this is not expected of the answer.",
      'Expect a status or a plain string.',
    ),
  oneExchange: () =>
    unmapped(
      'one-exchange',
      'Only the first exchange of the check is carried over.',
      'Add a further entry to health_checks by hand.',
    ),
  sentAtOnce: () => approximated('sent-at-once', 'It is sent at the start, without waiting for the answers before it.'),
};

const LOGS = {
  syslog: () =>
    approximated(
      'log-to-stdout',
      'The access log goes to standard output, not to syslog, and events go to standard error.',
      "Have the service manager forward Envoy's output.",
    ),
  eventsOnly: () =>
    approximated(
      'log-events',
      "At this level HAProxy logs events and no traffic. Envoy's events go to standard error, in its own words.",
    ),
  syslogDetail: () =>
    approximated('plain-log', 'Every line of the access log is written, with no syslog header, tag or level.'),
  lostFields: (names: readonly string[]) =>
    approximated(
      'log-fields',
      `Envoy does not have ${names.join(', ')}, which show as 0 or "-". Server names and termination states are in Envoy's terms.`,
    ),
  ownFields: () => approximated('log-fields', "Server names and termination states are in Envoy's terms."),
  errorsOnly: () => approximated('errors-only', 'An exchange is logged if Envoy flags it or its status is 5xx.'),
  emptyConnections: () => approximated('empty-connections', 'TCP connections that carry no data are logged too.'),
  logAtEnd: () => approximated('log-at-end', 'A line is written when the exchange ends, not when the response begins.'),
  otherLog: () =>
    unmapped(
      'other-log',
      'This log is not written.',
      "Add an access_log or a health check's event_logger by hand, or use a log shipper.",
    ),
  cookieCapture: () =>
    unmapped(
      'cookie-capture',
      'The cookie is not logged: %CC and %CS show "-".',
      'Capture req.cook(NAME) with http-request capture.',
    ),
  ownRequestId: () => approximated('own-request-id', 'The ID is a UUID, since Envoy cannot fill in this format.'),
  statsPage: () =>
    approximated(
      'own-statistics',
      "The address serves Envoy's statistics, and not HAProxy's page or its CSV.",
      'Port whatever reads the page.',
    ),
  statsLooks: () =>
    unmapped(
      'statistics-looks',
      "Envoy's statistics are a plain list, with no such setting.",
      'Show them on a dashboard.',
    ),
  statsVersion: () => notNeeded('already-so', "Envoy's statistics do not spell out its release."),
  statsAdmin: () =>
    unmapped(
      'statistics-admin',
      'Servers cannot be switched on and off from the statistics.',
      'Change the configuration, or fail their health check.',
    ),
  statsScope: () =>
    unmapped(
      'statistics-scope',
      "Envoy's statistics would show every section, not only these, so they are not served.",
      'Waive the stats scope lines to serve them all.',
    ),
};

export const SETTINGS = { ...PROCESS, ...CONNECTIONS, ...TLS, ...POOLS, ...CHECKS, ...LOGS };
