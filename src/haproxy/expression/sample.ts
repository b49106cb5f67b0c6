// What a fetch or converter gives: a text, and whether there is one at all.
import type { Directive } from '../../model/directive.js';
import type { Condition, Match, Value } from '../../model/expression.js';
import { ALWAYS, and, isAlways, NEVER, not, or } from '../../model/logic.js';
import { equals, matches, test } from '../../model/tests.js';
import { matchesText } from '../../model/text.js';
import { capture, choice, EMPTY, literal, regex, unknown } from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import type { Scope } from '../scope.js';

/** It picks the match method of an ACL that names none. A `hex` or `base64` sample is binary, and held in that form. */
export type SampleType = 'string' | 'integer' | 'boolean' | 'address' | 'hex' | 'base64' | 'unknown';

export interface Sample {
  readonly type: SampleType;
  /** Empty unless `found`. Of several occurrences, the one that a format shows. */
  readonly value: Value;
  readonly found: Condition;
  /** How an ACL tests it, if not by `value`: it tries every occurrence, say. */
  readonly ask?: (match: Match) => Condition;
  /** How `-m found` tests it, if not by `found`. */
  readonly exists?: Condition;
  /** The same sample for each occurrence that can be named, where an ACL would try them all. */
  readonly occurrences?: readonly Sample[];
  /** It measures load, and stands here as it would on an idle proxy. */
  readonly idle?: boolean;
}

export type Fetch = (args: readonly string[], scope: Scope) => Sample;
export type Converter = (input: Sample, args: readonly string[], scope: Scope) => Sample;

export const isBinary = ({ type }: Sample): boolean => type === 'hex' || type === 'base64';

export const MISSING: Sample = { type: 'string', value: EMPTY, found: NEVER };

export const always = (value: Value, type: SampleType = 'string'): Sample => ({ type, value, found: ALWAYS });

export const unlessEmpty = (value: Value, type: SampleType = 'string'): Sample => ({
  type,
  value,
  found: not(equals(value, '')),
});

export const flag = (holds: Condition): Sample => always(choice(holds, literal('1'), literal('0')), 'boolean');

export function unknownSample(origin: Directive, possible: Condition = ALWAYS): Sample {
  return { type: 'unknown', value: unknown(origin), found: and(possible, unknown(origin)) };
}

export function onlyIf(found: Condition, sample: Sample): Sample {
  if (isAlways(found)) return sample;
  return {
    type: sample.type,
    value: choice(found, sample.value, EMPTY),
    found: and(found, sample.found),
    ask: (match) => and(found, ask(sample, match)),
  };
}

/** A number that can be compared, but not spelt out. `atLeast` is asked about 1 and more. */
export function counted(origin: Directive, atLeast: (count: number) => Condition): Sample {
  const from = (count: number): Condition => (count <= 0 ? ALWAYS : count === Infinity ? NEVER : atLeast(count));
  return {
    ...always(unknown(origin), 'integer'),
    ask: (match) => (match.kind === 'range' ? and(from(match.min), not(from(match.max + 1))) : unknown(origin)),
  };
}

/** A sample that is not found matches nothing, not even an empty pattern. */
export function ask(sample: Sample, match: Match): Condition {
  if (sample.ask) return sample.ask(match);
  return and(matchesText(match, '') ? sample.found : ALWAYS, test(sample.value, match));
}

const ADDRESS = regex('^(?:::ffff:)?(\\d+\\.[\\d.]+|[\\da-fA-F]*:[\\da-fA-F]*:[\\da-fA-F:.]*)(?::\\d*)?$');

/** Of a header's text: what is no address is not found, and the port after an IPv4 address is no part of it. */
export function asAddress(sample: Sample): Sample {
  const { type, value, occurrences } = sample;
  if (type !== 'string' || !leavesOf(value).some(({ kind }) => kind === 'header')) return sample;
  return {
    type: 'address',
    value: capture(value, ADDRESS, 1),
    found: matches(value, ADDRESS),
    occurrences: occurrences?.map(asAddress),
    ask: occurrences && ((match) => ask(sample, match.kind === 'network' ? { ...match, lenient: true } : match)),
  };
}

/** HAProxy reads the digits at the start of a text as its number, and no digits as 0. */
export const numbers = (min: number, max: number): Match => ({ kind: 'range', min, max, lenient: true });

export function isTrue(sample: Sample): Condition {
  return or(ask(sample, numbers(1, Infinity)), ask(sample, numbers(-Infinity, -1)));
}
