// HAProxy: the process, and whole sections that Envoy has no counterpart for.
import { notNeeded, unmapped } from '../finding.js';

export const PROCESS = {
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
