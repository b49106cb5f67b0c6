// HAProxy: logs and statistics.
import { approximated, notNeeded, unmapped } from '../finding.js';

export const LOGS = {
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
  unsetOption: (names: readonly string[]) =>
    approximated(
      'unset-variable',
      `An option needs ${names.join(' and ')} from the environment. Without that, traffic is logged as at level info.`,
      `Pass ${names.map((name) => `--env ${name}=VALUE`).join(' ')}.`,
    ),
  checkLog: () =>
    unmapped(
      'other-log',
      "Changes of a server's health are not logged.",
      "Give the cluster's health check an event_logger, with a file to write to.",
    ),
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
