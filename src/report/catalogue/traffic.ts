import { approximated, difference, unmapped } from '../finding.js';

export const TRAFFIC = {
  zoneSplit: () =>
    approximated(
      'rate-zone-split',
      'Its zone is also used with another burst or status, and Envoy counts those requests apart from these.',
      'Use one burst and one status for each zone.',
    ),
  rateStatus: (status: number) =>
    approximated('rate-status', `Envoy's rate limit cannot answer ${status}, and answers 429.`),
  rateKeyLost: () =>
    unmapped(
      'rate-key-lost',
      'Envoy cannot compute the key or the condition of this limit, so these requests are not limited.',
      'Key the limit on the address or on a header.',
    ),
  hashKeyLost: () =>
    unmapped(
      'hash-key-lost',
      "Envoy cannot compute this pool's hash key, so requests go to a random server.",
      'Hash the address, a header or a cookie.',
    ),
  destinationLost: () =>
    unmapped(
      'destination-lost',
      'Envoy cannot compute where these requests go, so they answer 503.',
      'List the possible destinations in a map.',
    ),
  mirrorLost: () =>
    unmapped(
      'mirror-lost',
      'Envoy mirrors only requests that it forwards, and only to a fixed pool; the others are not copied.',
      'Mirror to a fixed upstream from a location that proxies.',
    ),
  mirrorDiffers: (what: string) =>
    approximated(
      'mirror-differs',
      `The copy has the ${what} of the request that goes to the main upstream, rather than its own.`,
    ),
  alwaysPrivate: () =>
    approximated(
      'sticky-always-private',
      'Envoy adds Cache-Control: private to every response that sets this cookie, not only to those that could be cached.',
    ),
  stickyUnchecked: () =>
    approximated(
      'sticky-unchecked',
      "Envoy retries on the server that the cookie names until a health check marks it down, and this pool has no checks: a dead server's clients get errors.",
      'Add health checks to the pool.',
    ),
  statistics: (format: 'prometheus' | 'page') =>
    approximated(
      'envoy-statistics',
      format === 'prometheus'
        ? "The same address serves Envoy's Prometheus metrics, whose names and labels differ."
        : "The same address serves Envoy's statistics as plain text, with other names and nothing to click.",
      'Update the dashboards and scripts that read it.',
    ),
  stickyUntilDown: () =>
    difference(
      'sticky-until-down',
      'A request whose cookie names a failing server is retried on that server until a health check marks it down.',
    ),
  sameNamedCookie: () =>
    difference(
      'same-named-cookie',
      'If a server sets a cookie with the name of the one that keeps clients on their server, Envoy passes it on rather than removing it.',
    ),
  mirrorWaits: () =>
    difference(
      'mirror-waits',
      'A mirrored request has no timeout of its own, so a mirror that never answers ties up connections.',
    ),
  mirrorMarked: () =>
    difference(
      'mirror-marked',
      "A mirrored request gains x-envoy-internal, and Envoy's own address in X-Forwarded-For.",
    ),
  localLimits: () =>
    difference(
      'local-rate-limits',
      'Rate limits are token buckets that each listener and each TLS filter chain keeps for itself. Refused requests use no tokens, so a client that keeps asking is still admitted at the set rate.',
    ),
  sizeBeforeRefusal: () =>
    difference(
      'size-before-refusal',
      'A body above the largest limit gets 413 even where the source refused the request with another status first.',
    ),
  bodiesInMemory: () =>
    difference(
      'bodies-in-memory',
      'Under a limit of up to 16 MiB, Envoy holds a request body in memory until it is whole.',
    ),
  bodiesStreamed: () =>
    difference(
      'bodies-streamed',
      'Under a limit above 16 MiB, and to an HTTP/2 upstream, Envoy streams a request body and cuts it off at the limit, so the upstream may see the start of one that is refused.',
    ),
  compression: () =>
    difference(
      'compression',
      'Envoy adds Vary: Accept-Encoding to every response that it could compress, compresses responses without a Content-Type or with a rare status, and leaves alone those marked no-transform.',
    ),
  clientTimeout: () =>
    difference(
      'client-timeout',
      'Envoy has one idle timer for both sides of a request, so a client that stalls is kept for as long as the upstream may be silent, over all its tries.',
    ),
  resetsAndTimeouts: () =>
    difference(
      'resets-and-timeouts',
      'Envoy cannot tell a dropped connection from a silent upstream when it retries: where one of them is retried, both are.',
    ),
  largeBodies: (bytes: number) =>
    difference(
      'large-bodies-not-retried',
      `Envoy keeps a request body in memory to try it again, and does not retry one above ${bytes >> 20} MiB (request_body_buffer_limit).`,
    ),
};
