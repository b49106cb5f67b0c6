// HAProxy: fetches, converters and patterns.
import { approximated, difference, unmapped, warning } from '../finding.js';

const BY_FILTER = "Compute it in Envoy's ext_proc or Lua filter, or in the upstream.";

function remedyFor(name: string): string {
  if (name.startsWith('jwt_'))
    return "Check the token with Envoy's jwt_authn filter, and its claims with the rbac filter.";
  if (name.startsWith('lua.'))
    return "Port the script to Envoy's Lua filter, or move the decision to an ext_authz service.";
  return /payload|^req\.len|rdp/.test(name)
    ? "Tell protocols apart with Envoy's listener filters, or by port."
    : BY_FILTER;
}

export const SAMPLES = {
  fetch: (name: string) => unmapped('unknown-fetch', `Envoy has nothing like the fetch "${name}".`, remedyFor(name)),
  converter: (name: string) =>
    unmapped('unknown-converter', `Envoy has nothing like the converter "${name}".`, remedyFor(name)),
  alias: (name: string) => unmapped('unknown-fetch', `Envoy has nothing like %${name}.`, BY_FILTER),
  arguments: (name: string) =>
    unmapped('sample-arguments', `"${name}" is not carried over with these arguments.`, BY_FILTER),
  hexadecimal: () =>
    unmapped(
      'hexadecimal',
      'Envoy cannot write values in hexadecimal, as +X asks.',
      'Drop the flag, if whatever reads the value allows.',
    ),
  tooEarly: () =>
    unmapped(
      'too-early',
      'It reads something that is known only once there is a response.',
      'Use it in a response rule or a log.',
    ),
  everyName: () =>
    unmapped(
      'every-name',
      'With no name it goes through all headers, cookies or parameters, which Envoy cannot.',
      'Name the ones that matter.',
    ),
  httpInTcp: () =>
    unmapped(
      'http-in-tcp',
      'It reads HTTP on a TCP frontend, where Envoy passes bytes on unread.',
      'Put the frontend in "mode http".',
    ),
  matchMethod: (name: string) =>
    unmapped(
      'match-method',
      `The match method "${name}" is not carried over.`,
      'Compare text, numbers or addresses instead.',
    ),
  regex: (problem: string) =>
    unmapped('regex', `The regex cannot be carried over: ${problem}.`, "Rewrite it in RE2's syntax."),
  lookaround: () =>
    unmapped(
      'regex',
      'The regex has a lookahead or lookbehind, which cannot be carried over in this place.',
      "Rewrite it in RE2's syntax, or put that part in the rule's condition.",
    ),

  load: () =>
    unmapped(
      'load-limit',
      'Envoy has no such measure of load, so it counts as on an idle proxy, and the protection that rests on it is lost.',
      "Use Envoy's connection_limit or local_ratelimit filter, its circuit breakers, or a rate limit service.",
    ),
  lockout: (name: string) =>
    unmapped(
      'lockout-counter',
      `Envoy has no stick tables, so it cannot know "${name}".`,
      "Keep the lockout in a service behind Envoy's ext_authz filter, or in the application.",
    ),
  agentVariable: (name: string) =>
    unmapped(
      'agent-variable',
      `An SPOE agent may set ${name}, and Envoy does not speak SPOE.`,
      "Put the agent behind Envoy's ext_authz or ext_proc filter.",
    ),
  luaVariable: (name: string) =>
    unmapped(
      'lua-variable',
      `No rule sets ${name}, so a Lua script may.`,
      "Port the script to Envoy's Lua filter, or set the variable with a rule.",
    ),
  sideEffect: (name: string) =>
    unmapped(
      'variable-by-converter',
      `${name} is set by a converter in the middle of an expression.`,
      'Set it with a set-var rule of its own.',
    ),
  sharedVariable: (name: string) =>
    unmapped(
      'shared-variable',
      `Rules change ${name} for all requests, and Envoy shares no such state.`,
      'Set it in the global section only.',
    ),
  sessionVariable: (name: string) =>
    approximated(
      'session-variable',
      `${name} lasts for one request: the next one on the same connection does not see it.`,
    ),
  methodInLowerCase: (method: string) =>
    warning(
      'method-in-lower-case',
      `Even with -i, this does not match ${method} in HAProxy, and so not in Envoy either. If it is meant to, write ${method}.`,
    ),

  frozenEnvironment: (name: string) =>
    warning('frozen-environment', `The value that ${name} has now is written into the output.`),

  middleOccurrences: () =>
    approximated(
      'middle-occurrences',
      'Of a header, cookie or parameter with three or more values, only the first and the last are tried.',
    ),
  joinedLines: () =>
    approximated(
      'joined-lines',
      'Of a header that comes on several lines, it reads all of them joined by commas, where HAProxy reads one.',
    ),
  partlyEscaped: () =>
    approximated(
      'partly-escaped',
      'Quotes, slashes and backslashes are escaped; control characters and bytes beyond ASCII are not.',
    ),
  serverAddress: () =>
    approximated(
      'server-address',
      'A server that is not given by an IP address and a port shows as its address, and not by its name.',
    ),
  gapInPage: (reason: string) =>
    approximated('gap-in-page', `The page is sent with one of its values left out. ${reason}`),
  headerCommas: () =>
    difference(
      'header-commas',
      'Envoy joins repeated headers with a comma, so a test on whole lines (req.fhdr) also takes a comma with no space after it for the end of a line.',
    ),
  linesAsItems: () =>
    approximated(
      'lines-as-items',
      'Envoy joins repeated headers, so a comma within one line counts as a further line.',
    ),
  absoluteUrl: () =>
    approximated(
      'absolute-url',
      'The URL always starts at the path. For HTTP/2 clients, and for those that send an absolute URL, HAProxy had the scheme and host in front, so there the pattern may match otherwise.',
    ),
  oneLineName: (most: number) =>
    approximated(
      'one-line-name',
      `The name is rebuilt from its RFC 2253 form: special characters keep their backslash, and one of more than ${most} attributes is empty.`,
    ),
  verifyCode: () =>
    approximated('verify-code', "Every failure to verify reads as 1, and not as OpenSSL's code for it."),
  unmaskedV6: () => approximated('unmasked-ipv6', 'IPv6 addresses are not masked: each stands for itself.'),
  noWait: () => approximated('no-wait', 'Envoy does not wait for the end of the inspection delay.'),
};
