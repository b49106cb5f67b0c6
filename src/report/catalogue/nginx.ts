// What nginx directives lose or change on their way into the model.
import { approximated, difference, unmapped, warning } from '../finding.js';

const SPELL_OUT = 'Write the value out, with one block for each case.';

export const NGINX = {
  // Variables and regexes
  undefinedVariable: (name: string) =>
    unmapped(
      'undefined-variable',
      `$${name} is not defined here, or is one that Envoy cannot compute.`,
      'If a file that is not here defines it, supply that file; otherwise have the upstream work it out.',
    ),
  emptyInLog: (names: readonly string[]) =>
    approximated(
      'log-field-empty',
      `Envoy has no ${names.map((name) => `$${name}`).join(', ')}, and logs nothing there.`,
    ),
  looseVariable: (name: string, how: string) => approximated('variable-differs', `$${name} differs: ${how}.`),
  circular: (name: string) =>
    unmapped('circular-variable', `$${name} is defined in terms of itself.`, 'Break the cycle.'),
  regex: (problem: string) =>
    unmapped('regex', `The regex cannot be carried over: ${problem}.`, "Rewrite it in RE2's syntax."),
  group: () =>
    unmapped('regex-group', 'RE2 cannot be made to capture the same text.', 'Rewrite the regex without lookaround.'),
  twoVariables: () =>
    unmapped(
      'variables-compared',
      'Envoy cannot compare two values that both depend on the request.',
      'Compare with fixed text, for example through a map.',
    ),
  executable: () =>
    unmapped('executable-test', 'Envoy cannot tell whether a file is executable.', 'Test with -f instead.'),
  fixedOnly: () =>
    unmapped('computed-setting', 'Envoy needs this value when it starts, so it cannot vary by request.', SPELL_OUT),
  earlierAnswer: () =>
    unmapped(
      'failed-answer-read',
      "It reads the upstream's earlier answer, which is gone once Envoy turns to the error page.",
      'Have the application do this step.',
    ),
  options: (names: readonly string[]) =>
    approximated('option-lost', `Not carried over: ${names.join(', ')}. Envoy works as if that were not written.`),

  // Listening
  noCertificate: (path: string) =>
    approximated(
      'no-certificate',
      `No ssl_certificate is known for this address, so Envoy looks for one in ${path}.`,
      'Supply the file that names the certificate, or put the certificate and its key there.',
    ),
  versionsOfDefault: () =>
    approximated(
      'protocols-of-default',
      "The default server's ssl_protocols hold for the whole address, as in nginx before 1.29.2.",
    ),
  malformedPaths: () =>
    difference(
      'malformed-paths',
      'nginx answers 400 to a path that climbs above the root or has a broken escape. Envoy does so only where a route depends on the path.',
    ),
  oneForAddress: () =>
    approximated('per-listener', "Envoy has one such setting for an address, and takes the default server's."),
  serverVersion: () => approximated('server-version', 'The Server header says "nginx", without a version.'),
  regexSni: () =>
    approximated('regex-sni', "For a regex name, Envoy picks the certificate by the certificate's own names."),
  regexAuthorities: () =>
    unmapped(
      'regex-client-certificates',
      "Envoy cannot ask for this server's client certificates by a regex name, so its requests answer 503.",
      'Give the server exact or wildcard names.',
    ),
  handshakeAccepted: () =>
    approximated('handshake-accepted', 'Envoy completes the handshake for these names, and then refuses each request.'),
  oneAuthorityFile: () =>
    unmapped(
      'second-authority-file',
      'Envoy takes one file of authorities, so it trusts only those of ssl_client_certificate.',
      'Join the two files.',
    ),
  serverOrder: () =>
    approximated('cipher-order', "Envoy always picks the cipher suite by its own order, and not by the client's."),
  ellipticOnly: () =>
    approximated(
      'dhe-ciphers',
      'Envoy agrees on keys by ECDHE alone, so a client that offers only DHE cannot connect.',
    ),
  sessionCache: () =>
    approximated('session-cache', 'Envoy resumes TLS sessions from a cache of its own, whose size is fixed.'),
  invalidHeaders: () =>
    approximated('invalid-headers', 'Envoy passes on header names with dots or other signs, which nginx drops.'),
  underscoresDropped: () =>
    approximated(
      'invalid-headers',
      'Headers with an underscore are still dropped: the default server decides for the whole address.',
    ),
  headerTotal: () =>
    approximated('header-size', 'Envoy limits the headers as a whole and not each line, and answers 431 beyond that.'),
  slashesMerged: () =>
    approximated('slashes-merged', 'Envoy still merges doubled slashes to choose a location, and in rewritten paths.'),

  // Proxying
  http10: () =>
    difference('upstream-http-1-1', 'Upstreams get HTTP/1.1 where nginx, without proxy_http_version, sent HTTP/1.0.'),
  version: () => approximated('upstream-http-version', 'The upstream gets HTTP/1.1, since Envoy cannot send HTTP/1.0.'),
  streamed: () =>
    approximated('not-buffered', 'Envoy streams bodies, so a slow client keeps the upstream busy for longer.'),
  oneIdleTimeout: () =>
    approximated(
      'one-idle-timeout',
      'Envoy has one timer for silence in either direction, so a stall may last longer.',
    ),
  bodySent: () =>
    approximated('body-sent', 'If the request has a body, Envoy sends it along.', 'Have the upstream ignore the body.'),
  loneUpgrade: () =>
    approximated(
      'lone-upgrade',
      'nginx sends Upgrade here without Connection: upgrade. Envoy sends neither, and opens no tunnel.',
      'For WebSockets, add: proxy_set_header Connection upgrade;',
    ),
  grpcErrorPage: () =>
    approximated(
      'grpc-error-page',
      'When a gRPC upstream fails, Envoy tells gRPC clients so in its own way: status 200, with its own grpc-status and grpc-message.',
    ),
  headersSent: () =>
    unmapped('headers-sent', "Envoy passes the client's headers on.", 'Clear those that matter with proxy_set_header.'),
  staysEscaped: () =>
    approximated(
      'target-escaped',
      'nginx puts captured text into the target decoded; Envoy keeps escapes such as %20.',
    ),
  badUrl: () => unmapped('upstream-url', 'Its value is not a URL whose scheme and host can be told apart.', SPELL_OUT),
  undefinedUpstream: (name: string) =>
    warning(
      'upstream-as-host',
      `No upstream block is called ${name}, so it is taken for a host name. If a file that is not here defines it, supply that file.`,
    ),
  anyHostPart: () =>
    approximated('pattern-variable', 'A variable in the text to be replaced stands for any text without a slash.'),
  idlePool: () =>
    approximated('idle-connections', 'Connections are kept for reuse, but Envoy does not cap how many stand idle.'),
  failureCount: () =>
    approximated(
      'failure-count',
      'Envoy counts failures in a row, not within fail_timeout, and with one setting for the whole upstream.',
    ),
  otherKeys: () => approximated('hash-placement', 'A key stays on one server, but not on the one that nginx gave it.'),
  nearestBalance: () => approximated('balance', 'Envoy picks the server with the fewest requests in progress.'),
  clientAbort: () => approximated('client-abort', 'Envoy cancels the upstream request when the client goes away.'),
  retryTime: () => approximated('retry-time', 'Retries are limited by their number only, and not by time.'),
  relayedHeader: () =>
    approximated(
      'proxy-header-relayed',
      "Envoy passes on both addresses of the client's own PROXY protocol header. nginx names itself as the destination, and believes the source only as far as set_real_ip_from says.",
      'Let only trusted proxies reach this port.',
    ),
  datagramCount: () =>
    approximated('udp-session', 'A UDP session ends after proxy_timeout of silence, not after a number of datagrams.'),

  // Rewriting and errors
  chainCut: () =>
    approximated(
      'rewrite-chain',
      'A request that is rewritten over and over gets its 500 sooner than after ten turns.',
    ),
  accelRedirect: () =>
    approximated(
      'x-accel-redirect',
      "Clients get 404 here, but Envoy does not follow an upstream's X-Accel-Redirect to this location.",
    ),
  plainOnTls: () =>
    unmapped(
      'plain-http-on-tls',
      'Envoy closes a connection that speaks plain HTTP to a TLS port.',
      'Usually nothing.',
    ),
  earlyErrors: (statuses: readonly number[]) =>
    approximated(
      'protocol-error-page',
      `When Envoy itself refuses a malformed or unfit request with ${statuses.join(' or ')}, it does not show this page.`,
    ),
  noSuchLocation: (name: string) =>
    unmapped('no-such-location', `There is no location ${name}, so nginx answers 500, as Envoy does.`, 'Define it.'),
  fewTypes: () =>
    approximated(
      'type-by-extension',
      "nginx types this text by the path's extension; Envoy does so for .html, .txt, .json, .xml, .js and .css only.",
    ),
  oneType: (type: string) =>
    approximated(
      'type-by-extension',
      `Envoy always sends this as ${type}; nginx goes by the extension, if a longer path has one.`,
    ),
  typeOfAlias: () =>
    approximated('type-by-extension', "Envoy types this file by its own extension; nginx goes by the request's."),
  oneContentType: () =>
    approximated('one-content-type', 'nginx sends a second Content-Type beside the first; Envoy sends only this one.'),
  chunked: () => approximated('chunked', 'Envoy still sends a response of unknown length in chunks.'),
  framing: () => approximated('framing-header', 'Envoy writes this header itself, as the connection needs it.'),
  expiry: () =>
    unmapped('expires-form', 'Envoy cannot work out this lifetime, and sets none.', 'Give a fixed lifetime.'),
  recoding: () => approximated('charset', 'Envoy names the character set, but converts no text.'),
  varyAlways: () => approximated('gzip-vary', 'Envoy adds Vary: Accept-Encoding to whatever it could compress.'),
  gzipProxied: () =>
    approximated('gzip-proxied', 'Requests that came through another proxy are compressed whatever their headers say.'),
  gzipClients: () => approximated('gzip-clients', 'Envoy compresses for every client that asks for it.'),

  // Guards and files
  missingUsers: (path: string) =>
    unmapped(
      'missing-passwords',
      `${path} is not here, so nobody can be let in.`,
      `Say where it is: --map-path ${path}=FILE`,
    ),
  noSubrequest: () =>
    unmapped(
      'subrequest',
      'The location that this names does not lead to one fixed upstream, so Envoy cannot make the request.',
      'Give that location a proxy_pass to a fixed address.',
    ),
  subrequestPages: () =>
    approximated(
      'subrequest-error-page',
      "For auth_request, this upstream's own status counts: no error_page takes the place of its answer.",
    ),
  refusalMoved: () =>
    approximated(
      'refusal-after-redirect',
      'Where try_files, index or error_page leads to another location, its refusal has the "always" headers of that location, and shares one error page with the same status from the upstream there.',
    ),
  secondPage: () =>
    unmapped(
      'second-error-page',
      "Envoy turns to an error page once, so an error of that page's upstream goes to the client.",
      'Have the upstream send the page.',
    ),
  checkerAnswers: () =>
    approximated(
      'satisfy-any',
      "A request that no check admits gets auth_request's refusal, with no prompt for a password.",
    ),
  answerHeadersOnly: () =>
    unmapped(
      'checker-detail',
      "Of the checker's answer, Envoy keeps only the headers.",
      'Have the checker send it in a header.',
    ),
  noZone: (name: string) =>
    unmapped('no-such-zone', `No limit_req_zone is called ${name}, so nothing is limited.`, 'Supply its file.'),
  notDelayed: () =>
    approximated('burst-not-delayed', 'Requests within the burst pass at once, as with nodelay, instead of waiting.'),
  dryRun: () =>
    unmapped('dry-run', 'Nothing is refused, as in nginx, but nothing is logged either.', 'Usually nothing.'),
  validators: () =>
    unmapped(
      'file-validators',
      "Envoy's file server sends no ETag or Last-Modified, and never answers 304.",
      'Give such files a lifetime with Cache-Control.',
    ),
  precompressed: () =>
    approximated(
      'precompressed',
      'Envoy sends the plain file, compressed on the way if gzip is on, and ignores the .gz beside it.',
    ),
  statusPage: () =>
    approximated('status-page', "The page shows Envoy's statistics, with other names and in another format."),
  noRoot: () =>
    difference(
      'default-root',
      'Requests that no proxy_pass, return or root covers get 404. nginx looked in its own html folder, with the welcome page.',
    ),
  relativePath: (path: string, taken: string) =>
    warning('relative-path', `${path} is relative to where nginx was installed, and is taken to be ${taken}.`),
  noLog: () =>
    difference(
      'default-access-log',
      'Where no access_log is written, Envoy logs no requests; nginx used the file that it was built with.',
    ),
  noFormat: (name: string) =>
    approximated('no-such-format', `No log_format is called ${name}, so the combined format is used.`),
  syslog: () =>
    approximated(
      'syslog',
      'Envoy cannot write to syslog, so the lines go to standard output.',
      'Forward them from there.',
    ),
};
