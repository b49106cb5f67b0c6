import { difference } from '../finding.js';

export const TRAFFIC = {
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
