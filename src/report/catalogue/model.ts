import type { Directive } from '../../model/directive.js';
import { approximated, dead, unmapped, warning } from '../finding.js';

const at = ({ file, line }: Directive): string => `${file}:${line}`;
const BY_HAND = 'Write the check for Envoy by hand, or waive the directive if the condition may count as false.';

export const MODEL = {
  forgotten: () =>
    unmapped(
      'not-carried',
      'This directive is not carried over.',
      'Check what it does, and add that to the Envoy configuration by hand.',
    ),
  unknownRefuses: () =>
    unmapped(
      'unknown-refuses',
      'Envoy cannot tell which requests this refuses, so it refuses all that it might.',
      BY_HAND,
    ),
  unknownChooses: () =>
    unmapped(
      'unknown-chooses',
      'Envoy cannot tell where this sends a request, so all that it might affect answer 503.',
      BY_HAND,
    ),
  unknownWaived: () =>
    unmapped(
      'unknown-waived',
      'Envoy cannot tell which requests this applies to; as waived, it applies to none.',
      BY_HAND,
    ),
  widened: (cause: Directive) =>
    approximated(
      'refusal-widened',
      `Its condition rests on ${at(cause)}, which is not carried over, so it refuses every request that it might.`,
    ),
  waiting: (cause: Directive) =>
    approximated(
      'choice-blocked',
      `Its condition rests on ${at(cause)}, which is not carried over, so the requests in doubt are blocked before they reach it.`,
      'Deal with that line, or complete the match by hand and delete the blocking route.',
    ),
  behind: () =>
    unmapped(
      'behind-unmapped',
      'It is left out for now: all the traffic that it applies to is blocked.',
      'Deal with what blocks it, and translate again.',
    ),
  /** Without a cause, the line's own finding has named it. */
  unknownFlows: (cause?: Directive) =>
    unmapped(
      'unknown-value',
      cause
        ? `It rests on a value from ${at(cause)} that Envoy cannot compute, so it is left out.`
        : 'So it is left out.',
      'Have the upstream or an Envoy filter supply the value.',
    ),
  unreachable: () =>
    dead(
      'unreachable-rule',
      'No request gets to this rule: its condition cannot hold here, or earlier rules take all that it would. It is left out.',
    ),
  staleWaiver: (label: string) =>
    warning('stale-waiver', `The waiver "${label}" covers nothing that is lost; remove it.`),
};
