// What a fetch or converter gives: a text, and whether there is one at all.
import type { Directive } from '../../model/directive.js';
import type { Condition, Match, Value } from '../../model/expression.js';
import { ALWAYS, and, isAlways, NEVER, not } from '../../model/logic.js';
import { equals, test } from '../../model/tests.js';
import { matchesText } from '../../model/text.js';
import { choice, EMPTY, literal, unknown } from '../../model/values.js';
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

export function isTrue(sample: Sample): Condition {
  return ask(sample, { kind: 'range', min: 1, max: Infinity });
}
