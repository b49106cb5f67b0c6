// HAProxy: actions.
import { approximated, difference, notNeeded, unmapped, warning } from '../finding.js';

const AS_RULES = 'Write it with http-request or http-response rules.';

function unknownAction(name: string) {
  if (name.startsWith('lua.'))
    return unmapped(
      'lua-action',
      "Envoy cannot run HAProxy's Lua scripts, and this one may refuse or answer a request.",
      "Port it to Envoy's Lua filter, or to a service behind the ext_authz filter.",
    );
  if (/^(set-dst|do-resolve)/.test(name))
    return unmapped(
      'destination-action',
      'It picks the address to connect to for each request, which is not carried over.',
      "Use Envoy's dynamic_forward_proxy filter, or an ORIGINAL_DST cluster.",
    );
  if (name.startsWith('expect-'))
    return unmapped(
      'expect-action',
      'An Envoy listener expects a PROXY header of every client or of none.',
      'Give those clients a port of their own, with "accept-proxy".',
    );
  return unmapped(
    'unknown-action',
    `The action "${name}" is not one that the translator knows here, and it may refuse a request.`,
    'Correct it, or do the same in an Envoy filter.',
  );
}

export const RULES = {
  action: unknownAction,
  service: (name: string) =>
    unmapped(
      'service',
      `Envoy has no service "${name}".`,
      "Serve it from an upstream, or port it to Envoy's Lua filter.",
    ),
  metrics: () =>
    approximated(
      'own-metrics',
      "It serves Envoy's metrics, whose names differ from HAProxy's.",
      'Change dashboards and alerts over to the envoy_* names.',
    ),
  silentDrop: () => approximated('silent-drop', 'Envoy closes the connection, so the client learns of it at once.'),
  droppedResponse: () =>
    approximated('silent-drop', 'The response is withheld, but the client gets 502 rather than silence.'),
  headersByPattern: () =>
    unmapped(
      'headers-by-pattern',
      'Headers are deleted by a pattern only from requests, and only if it spares those that Envoy needs.',
      "Name each header, or use remove_on_match in Envoy's header_mutation filter.",
    ),
  computedItems: () =>
    unmapped(
      'computed-items',
      'A replacement for the items of a request header can only hold text and groups.',
      'Use replace-header.',
    ),
  computedAuthority: () =>
    unmapped(
      'computed-authority',
      'It computes an absolute URI, which is not carried over.',
      'Use set-header Host and set-pathq.',
    ),
  responseVariable: () =>
    approximated(
      'response-variable',
      "Where the answer is the proxy's own, http-after-response sees this variable as if the rule had run on that answer.",
    ),
  hostLists: () =>
    difference(
      'host-lists',
      'Where a refusal depends on Host, a Host with a comma in it gets 400: Envoy cannot tell it from two Host lines.',
    ),
  absoluteTarget: () =>
    approximated('absolute-target', 'The upstream gets the path and a Host header, and not an absolute URI.'),
  normalizer: (name: string) =>
    unmapped(
      'normalizer',
      `The normalizer "${name}" is not carried over, and later rules may rely on it, so the requests that it would change are blocked.`,
      "Set normalize_path on Envoy's connection manager, and waive this line.",
    ),
  sourceInProxyHeader: () =>
    approximated(
      'source-in-proxy-header',
      'Rules, forwarded headers and logs see the new address; PROXY headers to servers keep the old one.',
    ),
  uncutCapture: () => approximated('uncut-capture', 'The value is captured whole, and not cut to the given length.'),

  stockPages: () =>
    warning(
      'stock-error-pages',
      "HAProxy's stock error pages are not on this machine. Envoy's own stand in for them, with the same statuses.",
    ),
  badErrorFile: (path: string) =>
    unmapped('malformed', `${path} is not a whole HTTP response.`, 'Start it with a status line and headers.'),
  emptyErrorFile: () => approximated('empty-error-file', 'Envoy sends its own page where HAProxy sent nothing.'),
  unroutedPage: (status: number) =>
    approximated(
      'unrouted-page',
      `Rules that answer ${status} send this page. When Envoy itself does, as to a broken or slow request, it sends its own.`,
      'Add a local_reply_config mapper, if that matters.',
    ),

  rateLimit: () =>
    approximated(
      'rate-limit',
      'It becomes a token bucket, in which only the requests that this rule can refuse count. Refused requests do not prolong the refusal.',
    ),
  plainRefusal: (status: number) =>
    approximated(
      'plain-refusal',
      `A request over the limit gets ${status} at once, with the page that goes with that status.`,
    ),
  computedLimit: () =>
    unmapped(
      'computed-limit',
      'Its limit is not a number that the configuration or a map gives, so the protection is lost.',
      'Write the limits out, or use a rate limit service.',
    ),
  localCounts: () =>
    approximated(
      'local-counts',
      'Only its request rate is kept, and by each Envoy for itself.',
      'Use a rate limit service to share the counts.',
    ),
  unusedCounters: () =>
    unmapped(
      'stick-table',
      'Envoy has no stick tables, and no limit on a request rate that counts in this one is carried over.',
      "See the rules that read it; for limits, use Envoy's local_ratelimit filter.",
    ),
  storedLoad: () =>
    unmapped(
      'load-limit',
      'Envoy has no such measure of load, so the variable holds what it would on an idle proxy.',
      'Compare the rate in the rule that refuses, which then becomes a rate limit.',
    ),
  counter: () =>
    unmapped(
      'lockout-counter',
      'Envoy has no stick tables to count in.',
      "Keep the count in a service behind Envoy's ext_authz filter, or in the application.",
    ),
  agent: () =>
    unmapped(
      'spoe',
      'Envoy does not speak SPOE, so the agent is not asked, and the variables that it sets are unknown.',
      "Put the agent behind Envoy's ext_authz or ext_proc filter.",
    ),
  cache: () =>
    unmapped(
      'cache',
      'Nothing is cached: every request reaches an upstream.',
      "Add Envoy's cache filter, or put a cache in front of the upstream.",
    ),
  packetMarks: () =>
    unmapped('packet-marks', 'Packets are not marked.', 'Set socket_options on the listener or the cluster.'),
  priority: () =>
    unmapped(
      'queue-priority',
      'Waiting requests are served in the order in which they came.',
      'Give urgent traffic a cluster of its own.',
    ),
  scheduling: () => notNeeded('tuning', "It only orders HAProxy's own tasks."),
  bandwidth: () => unmapped('bandwidth', 'Bandwidth is not limited.', "Add Envoy's bandwidth_limit filter."),
  earlyHint: () => unmapped('early-hint', 'No 103 Early Hints response is sent.', 'Have the upstream send it.'),
  waitForBody: () =>
    unmapped(
      'buffered-request',
      'A body is streamed as it comes, so a slow client keeps an upstream waiting.',
      "Add Envoy's buffer filter.",
    ),
  noEarlyData: () => notNeeded('no-early-data', 'Envoy takes no early data, so the handshake is always over.'),
  strictMode: () =>
    notNeeded('tuning', "It is about rewrites that overflow HAProxy's buffer, which Envoy does not have."),
  extraLog: () =>
    unmapped('extra-log', 'Envoy logs a request once, when it ends.', 'Add the fields to the access log.'),
  perRequestTuning: () =>
    unmapped(
      'per-request-tuning',
      'This setting for single requests is not carried over.',
      'Set the like on the route by hand.',
    ),

  legacyRegex: () =>
    unmapped(
      'legacy-regex',
      'It cannot be told which header, or which part of the request line, this is about.',
      AS_RULES,
    ),
  legacySwitch: () =>
    unmapped(
      'legacy-switch',
      'Picking a backend by a regex over all lines is not carried over.',
      'Write it with use_backend.',
    ),
  legacyAllow: () => unmapped('legacy-allow', 'It exempts no request, so the rules after it apply to all.', AS_RULES),
  headerPrefix: (name: string) =>
    approximated(
      'header-prefix',
      `It applies to ${name} alone, and not to other headers whose names begin so.`,
      'Name each of those in a rule of its own.',
    ),
};
