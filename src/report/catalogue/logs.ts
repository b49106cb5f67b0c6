import { approximated, difference } from '../finding.js';

export const LOGS = {
  lostField: () =>
    approximated(
      'log-field-lost',
      'Envoy cannot compute every field of this log; those that it cannot are left blank.',
    ),
  userName: () =>
    approximated(
      'log-user-name',
      'The user name of Basic credentials is logged as "-" here: Envoy does not decode the Authorization header for its logs.',
    ),
  lostCondition: () =>
    approximated('log-condition-lost', "Envoy cannot test this log's condition, so it logs everything."),
  seconds: () =>
    approximated(
      'log-seconds',
      'Envoy has the times to connect and to the first byte in milliseconds only, so they are written as 12e-3 rather than 0.012: the same number to a parser of floating-point numbers, and in JSON a string.',
      'Check that whatever reads the log takes this notation.',
    ),
  notJson: () =>
    approximated(
      'log-not-json',
      'The format is not one JSON object, so Envoy writes it as text, without escaping its values.',
      'Make the format a JSON object with fixed keys.',
    ),
  lastTry: () =>
    difference(
      'log-last-try',
      "After a retry, Envoy logs the last upstream's address and status, not a list of all that were tried.",
    ),
  manyLogs: (count: number) =>
    difference(
      'many-logs',
      `Envoy's logs belong to the listener, so every request is tested against each of these ${count} logs. One log with the host as a field is much cheaper.`,
    ),
  flushing: () =>
    difference(
      'log-flushing',
      'Envoy writes logs out every 10 seconds unless started with --file-flush-interval-msec, and does not escape quotes in text logs.',
    ),
};
