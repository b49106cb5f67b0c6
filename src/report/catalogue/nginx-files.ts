// Reading nginx files: includes, directives that are wrong or unknown, and lines with no effect.
import { posix } from 'node:path';
import type { Directive } from '../../model/directive.js';
import { dead, notNeeded, unmapped, warning } from '../finding.js';

const at = ({ file, line }: Directive): string => `${file}:${line}`;
const giveValue = (name: string): string => `Give its value: --env ${name}=VALUE`;
const BY_HAND = 'Find out what it does, and add that to the Envoy configuration by hand.';

export const NGINX_FILES = {
  emptyGlob: () => notNeeded('empty-include', 'No file matches, so it includes nothing.'),
  absentFolder: (pattern: string) =>
    warning(
      'absent-folder',
      `The folder of ${pattern} is not here, so nothing is included. If the server has it, add --map-path ${posix.dirname(pattern)}=DIR.`,
    ),
  assumed: (path: string) =>
    warning('stock-file-assumed', `${path} is not here; the content that packages give it is assumed.`),
  missingInclude: (path: string, placeholder?: string) =>
    unmapped(
      'missing-include',
      `${path} is not here, and it could hold rules about who gets through.`,
      placeholder ? giveValue(placeholder) : `Say where it is: --map-path ${path}=FILE`,
    ),
  unsetPlaceholder: (name: string) =>
    unmapped('unset-variable', `It needs \${${name}}, which has no value.`, giveValue(name)),
  wrong: (reason: string) =>
    unmapped('wrong-directive', `It cannot be read: ${reason}.`, 'Correct it, and check the file with nginx -t.'),
  unknown: (name: string, meant?: string) =>
    unmapped(
      'unknown-directive',
      `"${name}" is not a directive of nginx's own modules.`,
      meant ? `Did you mean "${meant}"?` : BY_HAND,
    ),
  insideLost: (block: Directive) =>
    unmapped(
      'inside-lost-block',
      `It stands in the block at ${at(block)}, which is not carried over.`,
      'See that line.',
    ),
  behind: (cause: Directive) =>
    unmapped(
      'behind-block',
      `It applies only to requests that Envoy does not serve, because of ${at(cause)}.`,
      'Settle that line and translate again.',
    ),
  servesLost: (reader: Directive) =>
    unmapped('serves-unmapped', `It is there for ${at(reader)}, which is not carried over.`, 'See that line.'),
  onlyByAcceleration: () =>
    unmapped(
      'internal-only',
      'Only an X-Accel-Redirect from an upstream could lead here, and Envoy does not follow that header.',
      'Have the application send the content itself, or redirect the client to it.',
    ),
  perhapsIncluded: (include: Directive) =>
    unmapped(
      'perhaps-included',
      `Nothing here uses it, but the file that ${at(include)} includes may.`,
      'See that line.',
    ),
  neverKeptOpen: () =>
    notNeeded(
      'keepalive-unused',
      'It has no effect in nginx either: every request says Connection: close, since no proxy_set_header clears that.',
    ),
  noEffect: () => notNeeded('no-effect', 'It has no effect in nginx either: no request meets it.'),
  serverWordMissing: () =>
    warning('server-word-missing', 'This upstream entry lacks the word "server"; it is read as if it had it.'),

  unused: (what: string) => dead('unused-definition', `Nothing uses ${what}.`),
  shadowed: (cause: Directive) =>
    dead('shadowed-location', `No request reaches this location: ${at(cause)} takes them all first.`),
  duplicateName: (name: string, first: Directive) =>
    dead('duplicate-server-name', `The server at ${at(first)} already has the name ${name} on this address.`),
  unreachableServer: () =>
    dead('unreachable-server', 'No request reaches this server: it has no name of its own, and is not a default.'),
  headersLost: (directive: string, names: readonly string[]) =>
    dead(
      'headers-not-inherited',
      `With this ${directive}, the block inherits none from outside, so ${names.join(', ')} ${names.length > 1 ? 'are' : 'is'} not set here.`,
    ),
};
