// Sample expressions to samples.
import { parseSample, type Call, type SampleExpression } from '../../../grammars/haproxy/sample.js';
import { checkLimit } from '../../input/limits.js';
import type { Condition, Match } from '../../model/expression.js';
import { ALWAYS, anyOf, isNever } from '../../model/logic.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { fail, findingOf } from '../problem.js';
import type { Scope } from '../scope.js';
import { UNSET } from '../syntax/environment.js';
import { converterNamed } from './converters.js';
import { fetchNamed } from './fetches.js';
import { ask, isBinary, MISSING, unknownSample, type Sample } from './sample.js';

/** A problem makes the sample unknown. Where it only describes, it goes on to the format that holds it. */
function orUnknown(scope: Scope, possible: Condition, read: () => Sample): Sample {
  if (scope.describes) return read();
  try {
    return read();
  } catch (error) {
    scope.config.note(scope.line, findingOf(error));
    return unknownSample(scope.line.directive, possible);
  }
}

function checkSet(words: readonly string[], { line }: Scope): void {
  if (words.some((word) => word.includes(UNSET))) fail(SYNTAX.unset(line.unset));
}

function applyFetch({ name, args }: Call, scope: Scope): Sample {
  checkSet(args, scope);
  return (fetchNamed(name) ?? fail(SAMPLES.fetch(name)))(args, scope);
}

function applyConverter(input: Sample, { name, args }: Call, scope: Scope): Sample {
  checkSet(args, scope);
  if (isBinary(input)) return name === input.type ? { ...input, type: 'string' } : fail(SAMPLES.converter(name));
  const converter = converterNamed(name) ?? fail(SAMPLES.converter(name));
  const output = converter(input, args, scope);
  if (!input.occurrences || output.idle) return input.idle ? { ...output, idle: true } : output;
  const occurrences = input.occurrences.map((one) => converter(one, args, scope));
  if (/^(lower|upper)$/.test(name))
    return {
      ...output,
      occurrences,
      ask: (match) => (match.kind === 'regex' ? askEnds(occurrences, match, scope) : ask(output, match)),
    };
  return { ...output, occurrences, ask: (match) => askEnds(occurrences, match, scope) };
}

function askEnds(occurrences: readonly Sample[], match: Match, { config, line }: Scope): Condition {
  config.note(line, SAMPLES.middleOccurrences());
  return anyOf(occurrences.map((one) => ask(one, match)));
}

export function evaluate({ fetch, converters }: SampleExpression, scope: Scope): Sample {
  checkLimit('nesting', converters.length, scope.line.directive);
  let sample = orUnknown(scope, ALWAYS, () => applyFetch(fetch, scope));
  for (const call of converters) {
    const input = sample;
    if (input.type === 'unknown') break;
    sample = isNever(input.found) ? MISSING : orUnknown(scope, input.found, () => applyConverter(input, call, scope));
  }
  return sample;
}

export function readSample(text: string, scope: Scope): Sample {
  return orUnknown(scope, ALWAYS, () => {
    checkSet([text], scope);
    return evaluate(parseSample(text), scope);
  });
}
