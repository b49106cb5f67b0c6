// HAProxy: health checks.
import { approximated, unmapped } from '../finding.js';

export const CHECKS = {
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
  oneText: () =>
    unmapped(
      'one-text',
      'Only the first text that the check expects is carried over.',
      'Add this one to "receive" by hand, in the order in which the answer has them.',
    ),
  oneExchange: () =>
    unmapped(
      'one-exchange',
      'Only the first exchange of the check is carried over.',
      'Add a further entry to health_checks by hand.',
    ),
  sentAtOnce: () => approximated('sent-at-once', 'It is sent at the start, without waiting for the answers before it.'),
};
