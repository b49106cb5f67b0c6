// HAProxy: lines that cannot be read, that refer to nothing, or that have no effect.
import type { Directive } from '../../model/directive.js';
import { approximated, dead, notNeeded, unmapped, warning } from '../finding.js';

const CORRECT = 'Correct the line, and translate again.';
const flags = (names: readonly string[]): string => names.map((name) => `--env ${name}=VALUE`).join(' ');

export const SYNTAX = {
  malformed: (reason: string) => unmapped('malformed', `This cannot be read: ${reason}.`, CORRECT),
  missing: (what: string) => unmapped('malformed', `This needs ${what}.`, CORRECT),
  invalid: (word: string, what: string) => unmapped('malformed', `"${word}" is not ${what}.`, CORRECT),
  unexpected: (word: string) => unmapped('malformed', `"${word}" is not understood here.`, CORRECT),
  outsideSection: () =>
    unmapped(
      'outside-section',
      'It stands before any section, where HAProxy takes no directive.',
      'Give the file that opens its section first.',
    ),
  unknown: (name: string, meant: string | undefined) =>
    unmapped(
      'unknown-directive',
      `"${name}" is not a directive of this section that the translator knows.`,
      meant ? `Did you mean "${meant}"?` : 'Check what it does, and add that to the Envoy configuration by hand.',
    ),
  unknownSection: (kind: string) =>
    unmapped(
      'unknown-section',
      `"${kind}" is not a kind of section that the translator knows.`,
      'Check what it does, and add that to the Envoy configuration by hand.',
    ),
  noSuch: (what: string, name: string) =>
    unmapped(
      'undefined-name',
      `There is no ${what} named "${name}".`,
      'Give all files of the configuration, or correct the name.',
    ),
  duplicate: (name: string) =>
    unmapped(
      'duplicate-name',
      `An earlier section is named "${name}" too, and only that one is read.`,
      'Rename or remove one of them.',
    ),
  systemResolver: (name: string) =>
    approximated(
      'undefined-resolvers',
      `There is no resolvers section named "${name}", so the system's resolver is asked.`,
    ),
  unset: (names: readonly string[]) =>
    unmapped(
      'unset-variable',
      `It needs ${names.join(' and ')} from the environment, which has no such variable.`,
      `Pass ${flags(names)}.`,
    ),
  missingFile: (path: string) =>
    unmapped(
      'missing-file',
      `It needs the content of ${path}, which is not on this machine.`,
      `Say where a copy is: --map-path ${path}=FILE, or --root DIR.`,
    ),
  addressFamily: (prefix: string) =>
    unmapped(
      'address-family',
      `Envoy has no addresses of the kind ${prefix}@.`,
      'Write an IP address or the path of a socket.',
    ),

  settledBlock: () => notNeeded('conditional-block', 'The condition was settled during translation.'),
  inactive: () => notNeeded('inactive-block', 'With these variables, HAProxy skips the block that it stands in.'),
  startMessage: () => notNeeded('start-message', 'It only prints a message when HAProxy starts.'),
  alert: () =>
    unmapped(
      'alert',
      'With these variables HAProxy stops here, and does not start.',
      'Pass the variables that its condition asks for, with --env.',
    ),
  blockOnUnset: (names: readonly string[]) =>
    warning(
      'block-on-unset',
      `This block was settled with ${names.join(' and ')} unset. If that is not so in production, pass ${flags(names)}.`,
    ),
  blockOnBuild: (version: string) =>
    warning(
      'block-on-build',
      `This block was settled as by a usual build of HAProxy ${version}. For another version, pass --env HAPROXY_BRANCH=2.8 or the like.`,
    ),

  noEffect: () =>
    notNeeded('no-effect', 'It has no effect in HAProxy either: it is overridden, or nothing here is subject to it.'),
  switchedOff: () => notNeeded('switched-off', 'It turns off something that Envoy does not do.'),
  unusedAcl: () => notNeeded('unused', 'No rule that runs uses this ACL.'),
  unusedSection: (kind: string) => notNeeded('unused', `No traffic comes by this ${kind} section.`),
  unusedTable: () =>
    unmapped(
      'stick-table',
      'It holds a stick table, and no limit on a request rate that counts in it is carried over.',
      'See the rules that use the table.',
    ),
  servesLost: () =>
    unmapped(
      'serves-unmapped',
      'Only a directive that is not carried over uses this section.',
      'Deal with that directive first.',
    ),
  forMissingBackend: ({ file, line }: Directive) =>
    unmapped(
      'for-missing-backend',
      `Nothing here is subject to it, but it may be meant for the backend that ${file}:${line} names.`,
      'Give the file that has that backend.',
    ),
  serverless: ({ file, line }: Directive) =>
    unmapped(
      'behind-unmapped',
      `It is left out for now: it is a setting for servers that are not carried over (${file}:${line}).`,
      'Deal with that first, and translate again.',
    ),
  deadSection: (kind: string, name: string) =>
    dead(`unused-${kind}`, `No traffic comes by ${kind} "${name}", so it is left out.`),
  deadAcl: (name: string, map: string | undefined) =>
    dead(
      'unused-acl',
      `No rule that runs uses the ACL "${name}"${map ? `, so its map ${map} is not read for it` : ''}.`,
    ),
  deadRule: () =>
    dead(
      'unreachable-rule',
      'No request comes as far as this line: an earlier rule takes them all, or the mode rules it out.',
    ),
};
