// nginx directives that the translation does not read: tuning, and what Envoy has no counterpart for.
import { approximated, notNeeded, unmapped } from '../finding.js';

const KEEP_NGINX = 'Keep nginx behind Envoy for these requests.';
const FALL_BACK = 'Keep nginx behind Envoy for them: --fallback ADDRESS';

export const NGINX_UNREAD = {
  process: () => notNeeded('process-tuning', "It concerns nginx's own processes and modules."),
  memory: () =>
    notNeeded('buffer-tuning', "It sizes nginx's buffers, tables or temporary files; Envoy manages its own."),
  sockets: () => notNeeded('io-tuning', 'It tunes how nginx reads and writes, and changes no message.'),
  obsolete: () => notNeeded('obsolete', 'Current nginx ignores it too.'),
  oldBrowsers: () => notNeeded('old-browsers', 'It works around browsers that are long out of use.'),
  errorLogDetail: () => notNeeded('error-log-detail', "It picks messages for nginx's own error log."),
  switchedOff: () => notNeeded('switched-off', 'It switches off something that Envoy does not do.'),
  discardedLog: () => notNeeded('discarded-log', 'The messages are thrown away in nginx too.'),
  errorLog: () =>
    approximated(
      'error-log',
      'Envoy keeps one log of its own, in its own words, on standard error.',
      'Start Envoy with --log-path and --log-level to choose the file and the detail.',
    ),
  cache: () =>
    unmapped(
      'cache',
      "Nothing is cached, so every request reaches the upstream. Envoy's cache filter is no safe stand-in: it stores responses that set cookies.",
      'Check that the upstream can take the load, or put a cache behind Envoy.',
    ),
  bodyFilter: () =>
    unmapped(
      'body-filter',
      'Envoy does not change response bodies, so they go out as they are.',
      'Make the change in the application, or keep nginx behind Envoy for these requests.',
    ),
  otherCompression: () =>
    unmapped(
      'other-compression',
      'Only gzip is set up, so no response has this encoding.',
      "Add Envoy's compressor filter for the encoding, if the saving matters.",
    ),
  connectionLimit: () =>
    unmapped(
      'connection-limit',
      'Envoy cannot count the requests in progress for each key, so this protection is lost.',
      "Set circuit breakers on the cluster, or use Envoy's global rate limit service.",
    ),
  bandwidth: () =>
    unmapped(
      'bandwidth-limit',
      'Responses are not slowed: Envoy limits the bandwidth of a whole route, not of each request.',
      "Add Envoy's bandwidth_limit filter if a shared limit will do.",
    ),
  stapling: () =>
    unmapped(
      'ocsp-stapling',
      'Envoy does not fetch OCSP responses, so none is stapled.',
      'Fetch the response with a timer, and name the file in ocsp_staple.',
    ),
  tlsDetail: () =>
    unmapped(
      'tls-setting',
      "This setting of nginx's TLS library is not carried over, so Envoy's default applies.",
      "Look for a counterpart in Envoy's tls_params or DownstreamTlsContext.",
    ),
  protocolDetail: () =>
    unmapped(
      'protocol-setting',
      "This detail of the protocol is not carried over, so Envoy's default applies.",
      "If it matters, look for a counterpart in Envoy's protocol options.",
    ),
  listing: () => unmapped('folder-listing', 'Envoy lists no folders: one with no index file answers 403.', KEEP_NGINX),
  gateway: (protocol: string) =>
    unmapped('no-gateway', `Envoy does not speak ${protocol}, so these requests answer 503.`, FALL_BACK),
  gatewaySetting: () =>
    unmapped('gateway-setting', 'It configures a protocol that Envoy does not speak to upstreams.', KEEP_NGINX),
  handler: () =>
    unmapped('no-handler', 'Envoy has nothing that answers as this does, so these requests answer 503.', FALL_BACK),
  guard: () =>
    unmapped(
      'no-guard',
      'Envoy cannot make this check, so the requests that it covers answer 503.',
      'Move the check to a service that auth_request asks, or keep nginx behind Envoy for these requests.',
    ),
  script: () =>
    unmapped(
      'embedded-code',
      'Code written for a module of nginx does not run in Envoy.',
      "Port it to Envoy's Lua filter, or keep nginx behind Envoy for these requests.",
    ),
  computedVariable: () =>
    unmapped(
      'module-variable',
      'Envoy cannot compute the variables that this provides, so whatever reads them is unknown.',
      'Have the upstream or a service behind auth_request supply the value.',
    ),
  mail: () => unmapped('mail-proxy', 'Envoy has no mail proxy.', 'Keep nginx for mail.'),
  feature: () =>
    unmapped('no-counterpart', 'Envoy has no counterpart for this, and works as if it were not there.', KEEP_NGINX),
};
